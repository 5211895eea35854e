//! Linear elasticity with a misfit, as a user states it and as terms at a point.

use gtransnet_expression::Expression;

use super::flow::texts;
use super::mechanics::{Law, vector};
use super::names::{Names, Part, parse};
use crate::error::term_fault;
use crate::{SolverError, Variable};

/// The components of a strain or a stress. A body in 2D has the first four.
pub const COMPONENTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// A solid in equilibrium, whose elastic energy is part of the free energy of a [`System`](crate::System).
///
/// Its terms are numbers, or formulas in the fields, place and time. A body in 2D is in plane strain.
#[derive(Debug, Clone)]
pub struct Elasticity {
    /// Young's modulus and Poisson's ratio, or c11, c12 and c44.
    stiffness: Vec<String>,
    /// One formula, or rows of them.
    misfit: Vec<Vec<String>>,
    force: Option<Vec<String>>,
}

/// The terms of 0 = ∇·σ + f, with σ = C (ε − ε*).
#[derive(Debug, Clone)]
pub struct Solid {
    /// c11, c12 and c44.
    pub stiffness: [Expression; 3],
    /// The key to blame if that is not positive.
    pub key: &'static str,
    /// ε*, by [`COMPONENTS`].
    pub misfit: Vec<Expression>,
    /// f, or zeros.
    pub force: Vec<Expression>,
    /// ε, from the gradient of the displacement.
    strain: Vec<Expression>,
}

impl Elasticity {
    /// With Young's modulus and Poisson's ratio.
    pub fn isotropic(young: impl ToString, poisson: impl ToString) -> Self {
        Self::with_stiffness(vec![young.to_string(), poisson.to_string()])
    }

    /// A cubic crystal whose axes are those of the domain.
    pub fn cubic(c11: impl ToString, c12: impl ToString, c44: impl ToString) -> Self {
        Self::with_stiffness(vec![c11.to_string(), c12.to_string(), c44.to_string()])
    }

    fn with_stiffness(stiffness: Vec<String>) -> Self {
        Self { stiffness, misfit: vec![vec!["0".into()]], force: None }
    }

    /// A stress-free strain that is a dilation. In plane strain it is within the plane.
    pub fn with_misfit(self, dilation: impl ToString) -> Self {
        Self { misfit: vec![vec![dilation.to_string()]], ..self }
    }

    /// Any stress-free strain, as a symmetric matrix. In 2D a third row and column give it a part out of the plane.
    pub fn with_misfit_matrix(self, rows: &[Vec<impl ToString>]) -> Self {
        Self { misfit: rows.iter().map(|row| texts(row)).collect(), ..self }
    }

    /// A force for each unit of volume, in place and time.
    pub fn with_force(self, force: &[impl ToString]) -> Self {
        Self { force: Some(texts(force)), ..self }
    }

    pub(super) fn law(&self, names: &Names, is_axial: bool) -> Result<Law, SolverError> {
        let keys: &[&'static str] = match self.stiffness.len() {
            2 => &["elasticity.young", "elasticity.poisson"],
            _ => &["elasticity.c11", "elasticity.c12", "elasticity.c44"],
        };
        if names.dimension == 1 {
            return term_fault(
                keys[0],
                "elasticity needs a domain in 2D or 3D; for a ball or a rod, use domain.symmetry = \"axial\"",
            );
        }
        let scope = names.without_mechanics(names.of_coefficients(None));
        let given = keys.iter().zip(&self.stiffness).map(|(key, text)| parse(key, text, &scope));
        let stiffness = match &given.collect::<Result<Vec<_>, _>>()?[..] {
            [_, poisson] if poisson.as_constant().is_some_and(|ratio| ratio <= -1.0 || ratio >= 0.5) => {
                return term_fault(keys[1], "must lie between -1 and 0.5, or the stiffness is not positive");
            }
            [young, poisson] => {
                let shear = young.clone() / &(poisson.clone() * &2.0.into() + &2.0.into());
                let lame = shear.clone() * poisson / &(Expression::from(0.5) - poisson);
                [shear.clone() * &2.0.into() + &lame, lame, shear]
            }
            cubic => std::array::from_fn(|number| cubic[number].clone()),
        };
        let (first, components) = (names.mechanical().start, &COMPONENTS[..2 * names.dimension]);
        let slope = |of: usize, along: usize| Part::Slope(along).of(first + of).expression();
        let strain = components.iter().map(|&[i, j]| match (names.dimension, i) {
            (2, 2) if is_axial => {
                Part::Value.of(first).expression() / &Expression::variable(Variable::X as usize)
            }
            (2, 2) => 0.0.into(),
            _ if i == j => slope(i, i),
            _ => (slope(i, j) + &slope(j, i)) * &0.5.into(),
        });
        Ok(Law::Solid(Solid {
            stiffness,
            key: keys[0],
            misfit: self.misfit(names, if is_axial { 3 } else { names.dimension })?,
            force: vector(
                "elasticity.force",
                self.force.as_ref(),
                &names.of_place_and_time(),
                names.dimension,
            )?,
            strain: strain.collect(),
        }))
    }

    /// A dilation acts along so many `axes`.
    fn misfit(&self, names: &Names, axes: usize) -> Result<Vec<Expression>, SolverError> {
        const KEY: &str = "elasticity.misfit";
        let (size, scope) = (self.misfit.len(), names.without_mechanics(names.of_coefficients(None)));
        if ![1, names.dimension, 3].contains(&size) || self.misfit.iter().any(|row| row.len() != size) {
            return term_fault(
                KEY,
                format!("give one formula, or a matrix of {0} rows of {0}", names.dimension),
            );
        }
        let entry = |i: usize, j: usize| match size {
            1 if i == j && i < axes => parse(KEY, &self.misfit[0][0], &scope),
            2.. if i.max(j) < size => parse(KEY, &self.misfit[i][j], &scope),
            _ => Ok(0.0.into()),
        };
        let mut misfit = Vec::new();
        for (number, [i, j]) in COMPONENTS.into_iter().enumerate() {
            let own = entry(i, j)?;
            if own != entry(j, i)? {
                return term_fault(
                    KEY,
                    "must be symmetric; write the same formula on both sides of the diagonal",
                );
            } else if number < 2 * names.dimension {
                misfit.push(own);
            } else if !own.is_zero() {
                return term_fault(
                    KEY,
                    "has a shear out of the plane, which a body in 2D cannot follow; remove it",
                );
            }
        }
        Ok(misfit)
    }
}

impl Solid {
    /// C times a strain.
    pub fn stress_of(&self, strain: &[Expression]) -> Vec<Expression> {
        let ([c11, c12, c44], trace) = (&self.stiffness, strain[..3].iter().cloned().sum::<Expression>());
        let of_component = |(number, own): (usize, &Expression)| match number {
            ..3 => (c11.clone() - c12) * own + &(c12.clone() * &trace),
            _ => c44.clone() * &2.0.into() * own,
        };
        strain.iter().enumerate().map(of_component).collect()
    }

    fn elastic_strain(&self) -> Vec<Expression> {
        self.strain.iter().zip(&self.misfit).map(|(total, free)| total.clone() - free).collect()
    }

    /// σ.
    pub fn stress(&self) -> Vec<Expression> {
        self.stress_of(&self.elastic_strain())
    }

    /// σ : (ε − ε*)/2.
    pub fn energy(&self) -> Expression {
        let products = self.stress().into_iter().zip(self.elastic_strain()).enumerate();
        products
            .map(|(number, (stress, strain))| stress * &strain * &(if number < 3 { 0.5 } else { 1.0 }).into())
            .sum()
    }
}
