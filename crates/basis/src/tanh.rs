//! A tanh without branches, which the compiler turns into vector instructions.

/// tanh(z) to a few units in the last place, as (e²ᶻ − 1) / (e²ᶻ + 1).
///
/// It uses no fused multiply-add and no system library, so every processor gives the same bits.
#[inline(always)]
pub fn tanh(z: f64) -> f64 {
    // Adding 1.5 · 2⁵² rounds to an integer and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    // ln 2 in two parts, the first short enough for its multiples to be exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const INVERSE_FACTORIAL: [f64; 14] = {
        let (mut table, mut n) = ([1.0; 14], 1);
        while n < 14 {
            table[n] = table[n - 1] / n as f64;
            n += 1;
        }
        table
    };

    // 2|z| = k ln 2 + r with |r| ≤ ln 2 / 2. Past 20 the result rounds to 1.
    let x = 2.0 * if z.abs() > 20.0 { 20.0 } else { z.abs() };
    let shifted = x * std::f64::consts::LOG2_E + ROUND;
    let k = shifted - ROUND;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);

    // eʳ − 1 by Taylor's series, even and odd terms apart to halve the chain of dependencies.
    let (square, mut even, mut odd) = (r * r, INVERSE_FACTORIAL[12], INVERSE_FACTORIAL[13]);
    for n in [10, 8, 6, 4, 2] {
        even = even * square + INVERSE_FACTORIAL[n];
        odd = odd * square + INVERSE_FACTORIAL[n + 1];
    }
    let exp_minus_one = power * (r + square * (even + r * odd)) + (power - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(z)
}

#[cfg(test)]
mod tests {
    use super::tanh;

    #[test]
    fn agrees_with_the_standard_library() {
        let tiny = (1..300).map(|exponent| 10f64.powi(-exponent));
        for z in
            (-250_000..250_000).map(|i| f64::from(i) * 1.0001e-4).chain(tiny).chain([1e300, f64::INFINITY])
        {
            assert!((tanh(z) - z.tanh()).abs() <= 4.0 * f64::EPSILON * z.tanh().abs(), "at {z}");
        }
        assert!(tanh(f64::NAN).is_nan());
    }
}
