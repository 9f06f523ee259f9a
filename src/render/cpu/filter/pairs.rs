//! A filter laid out for NEON, which loads two neighbouring pixels at once and multiplies bytes.
//!
//! A weight may be 256, which is no byte. So an output starts at its first input that has any weight,
//! and that weight is stored less one: the kernels start their sums from that input, not from zero.

pub struct Table {
    first_inputs: Vec<i32>,
    weights: Vec<[u8; 4]>,
}

/// A [`Table`] from some output on.
pub struct Pairs<'a> {
    /// How many pairs of inputs each output reads. The last inputs may have no weight.
    pub count: usize,
    pub first_inputs: &'a [i32],
    /// A row for each tap, and in it each output's weight, once for each channel.
    pub weights: &'a [[u8; 4]],
    pub stride: usize,
}

impl Table {
    pub fn new(first_inputs: &[i32], weights: &[u16], taps: usize) -> Self {
        let outputs = first_inputs.len();
        let mut table = Self { first_inputs: first_inputs.to_vec(), weights: Vec::new() };
        for (output, weights) in weights.chunks_exact(taps).enumerate() {
            let start = weights.iter().take_while(|weight| **weight == 0).count();
            let end = taps - weights.iter().rev().take_while(|weight| **weight == 0).count();
            let needed = (end - start).next_multiple_of(2) * outputs;
            if table.weights.len() < needed {
                table.weights.resize(needed, [0; 4]);
            }
            table.first_inputs[output] += start as i32;
            for (tap, weight) in weights[start..end].iter().enumerate() {
                table.weights[tap * outputs + output] = [(weight - u16::from(tap == 0)) as u8; 4];
            }
        }
        table
    }

    pub fn skipping(&self, outputs: usize) -> Pairs<'_> {
        let stride = self.first_inputs.len();
        Pairs {
            count: self.weights.len() / stride / 2,
            first_inputs: &self.first_inputs[outputs..],
            weights: &self.weights[outputs..],
            stride,
        }
    }
}
