//! Tones to play, and ways to tell what was played.

use std::f64::consts::TAU;
use std::path::Path;

use super::{arg, media};

/// Mono sound at [`Sound::RATE`].
#[derive(Clone, Default)]
pub struct Sound(pub Vec<i16>);

impl Sound {
    pub const RATE: u32 = 48_000;
    /// Samples smaller than this count as silence.
    const AUDIBLE: u16 = 300;

    /// A sine at half of full scale.
    pub fn tone(hertz: f64, seconds: f64) -> Self {
        let sample = |i| (TAU * hertz * i as f64 / f64::from(Self::RATE)).sin() * 16384.0;
        Self((0..Self::samples_in(seconds)).map(|i| sample(i) as i16).collect())
    }

    pub fn silence(seconds: f64) -> Self {
        Self(vec![0; Self::samples_in(seconds)])
    }

    pub fn then(mut self, next: Self) -> Self {
        self.0.extend(next.0);
        self
    }

    /// The left channel of signed 16-bit little-endian stereo.
    pub fn from_stereo(bytes: &[u8]) -> Self {
        Self(bytes.chunks_exact(4).map(|frame| i16::from_le_bytes([frame[0], frame[1]])).collect())
    }

    /// The first channel of any file's sound, as ffmpeg hears it.
    #[track_caller]
    pub fn decode(file: &Path) -> Self {
        let raw = tempfile::NamedTempFile::new().unwrap();
        let (rate, left) = (Self::RATE.to_string(), "pan=stereo|c0=c0|c1=c0");
        media::ffmpeg(&[
            "-i",
            arg(file),
            "-af",
            left,
            "-ar",
            &rate,
            "-f",
            "s16le",
            arg(raw.path()),
        ]);
        Self::from_stereo(&std::fs::read(raw).unwrap())
    }

    pub fn wav(&self) -> Vec<u8> {
        let length = self.0.len() as u32 * 2;
        let (pcm_mono, two_bytes_16_bits) = (0x0001_0001, 0x0010_0002);
        let format = [16, pcm_mono, Self::RATE, Self::RATE * 2, two_bytes_16_bits];
        let mut wav = [*b"RIFF", (length + 36).to_le_bytes(), *b"WAVE", *b"fmt "].concat();
        wav.extend(format.iter().flat_map(|field| field.to_le_bytes()));
        wav.extend([*b"data", length.to_le_bytes()].concat());
        wav.extend(self.0.iter().flat_map(|sample| sample.to_le_bytes()));
        wav
    }

    pub fn seconds(&self) -> f64 {
        self.0.len() as f64 / f64::from(Self::RATE)
    }

    /// What there is between two times, in seconds.
    pub fn between(&self, from: f64, to: f64) -> Self {
        let position = |seconds| Self::samples_in(seconds).min(self.0.len());
        Self(self.0[position(from)..position(to)].to_vec())
    }

    /// The largest sample, from 0 to 1.
    pub fn peak(&self) -> f64 {
        f64::from(self.0.iter().map(|sample| sample.unsigned_abs()).max().unwrap_or(0)) / 32768.0
    }

    /// The root mean square, from 0 to 1.
    pub fn loudness(&self) -> f64 {
        let energy: f64 = self.0.iter().map(|sample| f64::from(*sample).powi(2)).sum();
        (energy / self.0.len() as f64).sqrt() / 32768.0
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a.saturating_sub(*b)).collect())
    }

    /// The level of one frequency, in decibels of full scale.
    pub fn level_of(&self, hertz: f64) -> f64 {
        let (sine, cosine) = self.components(hertz);
        20.0 * (sine.hypot(cosine) / 32768.0).log10()
    }

    /// For each 50 ms that is not silent: how loud all else is beside a tone, in decibels.
    pub fn impurities(&self, hertz: f64) -> Vec<f64> {
        let impurity = |stretch: Self| {
            let (sine, cosine) = stretch.components(hertz);
            let rest = stretch.0.iter().enumerate().map(|(index, sample)| {
                let angle = TAU * hertz * index as f64 / f64::from(Self::RATE);
                (f64::from(*sample) - sine * angle.sin() - cosine * angle.cos()).powi(2)
            });
            let power = rest.sum::<f64>() / stretch.0.len() as f64;
            10.0 * (2.0 * power / sine.hypot(cosine).powi(2)).log10()
        };
        let stretches = self.0.chunks_exact(Self::samples_in(0.05)).map(|part| Self(part.to_vec()));
        stretches.filter(|stretch| !stretch.is_silent()).map(impurity).collect()
    }

    /// The amplitudes of the sine and the cosine of one frequency, through a Hann window.
    fn components(&self, hertz: f64) -> (f64, f64) {
        let (count, mut sine, mut cosine) = (self.0.len() as f64, 0.0, 0.0);
        for (index, sample) in self.0.iter().enumerate() {
            let weighted =
                f64::from(*sample) * (1.0 - (TAU * index as f64 / count).cos()) * 2.0 / count;
            let angle = TAU * hertz * index as f64 / f64::from(Self::RATE);
            sine += weighted * angle.sin();
            cosine += weighted * angle.cos();
        }
        (sine, cosine)
    }

    pub fn is_silent(&self) -> bool {
        !self.0.iter().any(Self::audible)
    }

    /// Without the silence at either end.
    pub fn trimmed(&self) -> Self {
        let start = self.0.iter().position(Self::audible).unwrap_or(0);
        let end = self.0.iter().rposition(Self::audible).map_or(0, |last| last + 1);
        Self(self.0[start..end].to_vec())
    }

    /// For sounds that are too quiet to be trimmed.
    pub fn without_zeros(&self) -> Self {
        Self(self.0.iter().copied().filter(|sample| sample.unsigned_abs() > 2).collect())
    }

    /// The samples at which sound begins after at least a tenth of a second of silence.
    pub fn onsets(&self) -> Vec<u64> {
        let audible = (0..).zip(&self.0).filter(|(_, sample)| Self::audible(sample));
        let positions: Vec<u64> = [0].into_iter().chain(audible.map(|(at, _)| at)).collect();
        let gaps =
            positions.windows(2).filter(|pair| pair[1] - pair[0] > u64::from(Self::RATE / 10));
        gaps.map(|pair| pair[1]).collect()
    }

    /// The pitch of a tone in hertz, from its typical period, so that dropouts do not count.
    pub fn pitch(&self) -> Option<f64> {
        let rises: Vec<f64> = (self.0.windows(2).enumerate())
            .filter(|(_, pair)| pair[0] < 0 && pair[1] >= 0)
            .map(|(i, pair)| (i as f64, f64::from(pair[0]), f64::from(pair[1])))
            .map(|(i, before, after)| i + before / (before - after))
            .collect();
        let mut periods: Vec<_> = rises.windows(2).map(|pair| pair[1] - pair[0]).collect();
        periods.sort_by(f64::total_cmp);
        (!self.is_silent() && periods.len() >= 4)
            .then(|| f64::from(Self::RATE) / periods[periods.len() / 2])
    }

    pub fn has_pitch(&self, hertz: f64) -> bool {
        self.pitch().is_some_and(|pitch| (pitch / hertz - 1.0).abs() < 0.02)
    }

    #[track_caller]
    pub fn assert_pitch(&self, hertz: f64) {
        assert!(self.has_pitch(hertz), "heard {:?} Hz, expected {hertz}", self.pitch());
    }

    fn audible(sample: &i16) -> bool {
        sample.unsigned_abs() >= Self::AUDIBLE
    }

    fn samples_in(seconds: f64) -> usize {
        (seconds * f64::from(Self::RATE)).round() as usize
    }
}
