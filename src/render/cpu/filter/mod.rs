//! Which inputs make each output of a scaled picture, and in what shares.

#[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
mod pairs;

use crate::render::scene::samples_per_pixel;

/// Along one axis: each output is the weighted sum of `taps` neighbouring inputs.
#[derive(Default)]
pub struct Filter {
    pub taps: usize,
    first_output: i32,
    first_inputs: Vec<i32>,
    /// `taps` for each output, adding up to 256.
    weights: Vec<u16>,
    #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
    pairs: std::cell::OnceCell<pairs::Table>,
}

impl Filter {
    /// For `outputs` of the `to` that stand for `from`, reading only `inputs`.
    pub fn new(from: u32, inputs: [i32; 2], to: u32, outputs: [i32; 2]) -> Self {
        let (step, samples) = (f64::from(from) / f64::from(to), samples_per_pixel(from, to));
        let spread = step * f64::from(samples - 1) / f64::from(samples);
        let taps = (spread.ceil() as usize + 2).min((inputs[1] - inputs[0]) as usize);
        let mut filter = Self { taps, first_output: outputs[0], ..Self::default() };
        let mut shares = vec![0.0; taps + 1];
        for output in outputs[0]..outputs[1] {
            let position = |sample: u32| {
                let inside = (f64::from(sample) + 0.5) / f64::from(samples);
                ((f64::from(output) + inside) * step - 0.5)
                    .clamp(f64::from(inputs[0]), f64::from(inputs[1] - 1))
            };
            let first = (position(0) as i32).min(inputs[1] - taps as i32);
            shares.fill(0.0);
            for offset in (0..samples).map(|sample| position(sample) - f64::from(first)) {
                let tap = offset as usize;
                shares[tap] += 1.0 - (offset - tap as f64);
                shares[tap + 1] += offset - tap as f64;
            }
            // Rounding the running total keeps the sum exact, so that flat colours stay as they are.
            let (mut total, mut given) = (0.0, 0);
            for share in &shares[..taps] {
                total += share * 256.0 / f64::from(samples);
                let weight = (total + 0.5) as u16 - given;
                given += weight;
                filter.weights.push(weight);
            }
            filter.first_inputs.push(first);
        }
        filter
    }

    /// The inputs that the outputs from `start` to `end` read.
    pub fn span(&self, start: i32, end: i32) -> (i32, i32) {
        let first_input = |output: i32| self.first_inputs[(output - self.first_output) as usize];
        (first_input(start), first_input(end - 1) + self.taps as i32)
    }

    /// The first inputs and the weights of the outputs from `start` on.
    #[inline(always)]
    pub fn from(&self, start: i32) -> (&[i32], &[u16]) {
        let skipped = (start - self.first_output) as usize;
        (&self.first_inputs[skipped..], &self.weights[skipped * self.taps..])
    }

    /// The same as [`from`](Self::from), for NEON. They are laid out when first asked for.
    #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
    pub fn in_pairs_from(&self, start: i32) -> pairs::Pairs<'_> {
        let lay_out = || pairs::Table::new(&self.first_inputs, &self.weights, self.taps);
        self.pairs.get_or_init(lay_out).skipping((start - self.first_output) as usize)
    }
}
