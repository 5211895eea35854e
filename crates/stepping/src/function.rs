//! The functions of u in a model, evaluated at one value or at many.

use std::sync::Arc;

use gtransnet_linalg::vectorized;

type Many = dyn Fn(&[f64], &mut [f64]) + Send + Sync;

/// A function of u.
///
/// A step asks for it at every point, and a call for each would cost more than the arithmetic.
#[derive(Clone)]
pub struct Function {
    one: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    many: Arc<Many>,
}

impl Function {
    /// The loop over a batch is compiled together with `function`, so a simple one becomes vector instructions.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let one = Arc::new(function);
        let function = one.clone();
        let many = move |u: &[f64], values: &mut [f64]| {
            vectorized(
                #[inline(always)]
                || values.iter_mut().zip(u).for_each(|(value, &u)| *value = function(u)),
            );
        };
        Self { one, many: Arc::new(many) }
    }

    /// A function that has its own way with a batch. Both ways must give the same numbers.
    pub fn batched(
        one: impl Fn(f64) -> f64 + Send + Sync + 'static,
        many: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        Self { one: Arc::new(one), many: Arc::new(many) }
    }

    pub(crate) fn at(&self, u: f64) -> f64 {
        (self.one)(u)
    }

    pub(crate) fn fill(&self, u: &[f64], values: &mut [f64]) {
        (self.many)(u, values);
    }

    /// The same between `low` and `high`, and `outside` beyond them.
    pub(crate) fn within(
        self,
        [low, high]: [f64; 2],
        outside: impl Fn(f64) -> f64 + Copy + Send + Sync + 'static,
    ) -> Self {
        let is_outside = move |u: f64| u < low || u > high;
        let inside = self.clone();
        Self::batched(
            move |u| if is_outside(u) { outside(u) } else { inside.at(u) },
            move |u, values| {
                self.fill(u, values);
                for (value, &u) in values.iter_mut().zip(u).filter(|(_, u)| is_outside(**u)) {
                    *value = outside(u);
                }
            },
        )
    }
}
