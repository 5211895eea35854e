//! The generalised conjugate residual method, since the equations with walls have no symmetry to use.

use ndarray::{aview_mut1, aview1};

use super::WallLaw;
use super::preconditioner::WallPreconditioner;
use crate::pair::{minus, plus};
use crate::solver::{MOST_ITERATIONS, SINGLE_ROUNDING, Solver, Vectors, enough};
use crate::{Glue, NoConvergence, Pair, Roots, Sums};

/// After so many directions the iteration starts afresh, which bounds its memory.
const MOST_DIRECTIONS: usize = 40;

/// The equations of the multipliers: no jumps on the faces, and the laws on the walls.
struct Conditions<'a> {
    glue: &'a Glue,
    roots: Roots,
    laws: &'a [WallLaw],
    preconditioner: &'a WallPreconditioner,
}

/// A change of the multipliers, and what it takes from the residual, which has length one.
struct Direction {
    change: Vec<Pair>,
    effect: Vec<Pair>,
}

fn add_multiple(to: &mut [Pair], factor: f64, from: &[Pair]) {
    aview_mut1(to[..from.len()].as_flattened_mut()).scaled_add(factor, &aview1(from.as_flattened()));
}

impl Conditions<'_> {
    /// The product over the multipliers of all ranks.
    fn dot(&self, a: &[Pair], b: &[Pair]) -> f64 {
        let own = aview1(a.as_flattened()).dot(&aview1(b.as_flattened()));
        self.glue.border.sum_once([own], |i| [a[i][0] * b[i][0] + a[i][1] * b[i][1]])[0]
    }

    /// Calls `visit` with the number of each wall's multiplier, its law, and its moment.
    fn for_wall_moments(&self, mut visit: impl FnMut(usize, &WallLaw, usize)) {
        for (rows, law) in self.glue.walls.patches.iter().zip(self.laws) {
            rows.multipliers
                .clone()
                .enumerate()
                .for_each(|(moment, multiplier)| visit(multiplier, law, moment));
        }
    }

    /// Residuals of x and y on a wall, scaled and joined so that they compare with the jumps of w.
    fn as_jump(&self, multiplier: usize, [x, y]: Pair) -> Pair {
        let scale = self.preconditioner.scales[multiplier - self.glue.rows.len()];
        self.roots.join(scale[0] * x, scale[1] * y)
    }

    /// The left sides of all equations, from each piece's share of the moments of w and from q and p on the walls.
    fn left_sides(&self, shares: &[Pair], multiplier: impl Fn(usize) -> Pair) -> Vec<Pair> {
        let mut sides = Vec::with_capacity(self.glue.len());
        sides.extend(
            self.glue.rows.iter().map(|&[below, above]| plus(shares[below as usize], shares[above as usize])),
        );
        for (rows, law) in self.glue.walls.patches.iter().zip(self.laws) {
            let own_shares = &shares[rows.in_all..][..rows.multipliers.len()];
            let traces: Vec<Pair> = own_shares.iter().map(|&share| self.roots.separate(share)).collect();
            for (moment, number) in rows.multipliers.clone().enumerate() {
                let both = [0, 1].map(|own| law[own].left_side(own, moment, &traces, multiplier(number)));
                sides.push(self.as_jump(number, both));
            }
        }
        sides
    }
}

impl<const COMPLEX: bool> Solver<'_, COMPLEX> {
    pub(crate) fn solve_with_walls(
        &self,
        roots: Roots,
        laws: &[WallLaw],
        [first, second]: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
    ) -> Result<Sums, NoConvergence> {
        let preconditioner = WallPreconditioner::nearest(self.space, roots, laws);
        let conditions = Conditions { glue: &self.space.glue, roots, laws, preconditioner: &preconditioner };
        let mut vectors = self.guess();
        conditions.for_wall_moments(|number, law, moment| {
            let guess = roots.separate(vectors.guess[number]);
            let [q, p] =
                [0, 1].map(|own| if law[own].is_given(moment) { law[own].value(moment) } else { guess[own] });
            vectors.guess[number] = roots.join(q, p);
        });

        let rounding = self.start([first, second], &mut vectors);
        vectors.residual =
            conditions.left_sides(&vectors.shares, |number| roots.separate(vectors.guess[number]));
        conditions.for_wall_moments(|number, law, moment| {
            let target = conditions.as_jump(number, law.each_ref().map(|condition| condition.target(moment)));
            vectors.residual[number] = minus(vectors.residual[number], target);
        });
        self.reduce_residual(&conditions, &mut vectors, [tolerance, rounding])?;

        // What is left on a wall is a jump only where a moment is held.
        conditions.for_wall_moments(|number, law, moment| {
            let left = roots.separate(vectors.residual[number]);
            let [x, y] = [0, 1].map(|own| if moment < law[own].held { left[own] } else { 0.0 });
            vectors.residual[number] = roots.join(x, y);
        });
        Ok(self.finish([first, second], multipliers, vectors))
    }

    /// Finds the change of the multipliers.
    fn reduce_residual(
        &self,
        conditions: &Conditions,
        vectors: &mut Vectors,
        [tolerance, rounding]: [f64; 2],
    ) -> Result<(), NoConvergence> {
        let mut squares = conditions.dot(&vectors.residual, &vectors.residual);
        // A wall may drive a field that is still zero, and that has no rounding errors to go by.
        let count = conditions.glue.whole_count as f64;
        let rounding = rounding.max(SINGLE_ROUNDING * (squares / count).sqrt());
        let mut directions: Vec<Direction> = Vec::new();
        for iteration in 0..MOST_ITERATIONS {
            // One iteration is always taken, or the error of the guess would build up from step to step.
            if squares == 0.0
                || iteration > 0 && squares <= enough(tolerance, rounding, iteration).powi(2) * count
            {
                return Ok(());
            } else if !squares.is_finite() {
                break;
            }
            let mut next = self.direction(conditions, vectors);
            for earlier in &directions {
                let overlap = conditions.dot(&next.effect, &earlier.effect);
                add_multiple(&mut next.effect, -overlap, &earlier.effect);
                add_multiple(&mut next.change, -overlap, &earlier.change);
            }
            let length = conditions.dot(&next.effect, &next.effect).sqrt();
            for vector in [&mut next.effect, &mut next.change] {
                vector.as_flattened_mut().iter_mut().for_each(|entry| *entry /= length);
            }
            let step = conditions.dot(&vectors.residual, &next.effect);
            add_multiple(&mut vectors.change, step, &next.change);
            add_multiple(&mut vectors.residual, -step, &next.effect);
            squares = conditions.dot(&vectors.residual, &vectors.residual);
            directions.push(next);
            if directions.len() == MOST_DIRECTIONS {
                directions.clear();
            }
        }
        Err(NoConvergence)
    }

    /// The preconditioned residual, and its effect.
    fn direction(&self, conditions: &Conditions, vectors: &mut Vectors) -> Direction {
        let roots = conditions.roots;
        let apart = conditions
            .preconditioner
            .apply(self.space, vectors.residual.iter().map(|&residual| roots.separate(residual)));
        let change: Vec<Pair> = apart.iter().map(|&[q, p]| roots.join(q, p)).collect();
        vectors.direction[..change.len()].copy_from_slice(&change);
        self.apply(&vectors.direction, &mut vectors.shares);
        // The moments fall by those shares as the multipliers rise.
        let effect = conditions.left_sides(&vectors.shares, |number| apart[number].map(|part| -part));
        Direction { change, effect }
    }
}
