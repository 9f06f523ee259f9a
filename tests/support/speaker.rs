//! A sound card made of ALSA's `file` plugin and a pipe that is emptied in real time.

use std::fs::File;
use std::io::Read;
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{CWD, Mode, OFlags, mkfifoat, open};

use super::{Sandbox, Sound, poll};

const CONFIG: &str = r#"pcm.!default {
    type plug
    slave {
        pcm { type file slave.pcm { type null } file "speaker" format raw }
        format S16_LE rate RATE channels 2
    }
}"#;

/// The sandbox's default ALSA device, for as long as this lives.
pub struct Speaker(Arc<Mutex<Vec<u8>>>);

impl Speaker {
    pub fn attach(sandbox: &Sandbox) -> Self {
        Self::with_rate(sandbox, Sound::RATE)
    }

    /// A card that has only this rate. What is heard is still counted at [`Sound::RATE`].
    pub fn with_rate(sandbox: &Sandbox, rate: u32) -> Self {
        let path = sandbox.path("speaker");
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let pipe = File::from(open(&path, flags, Mode::empty()).unwrap());
        rustix::pipe::fcntl_setpipe_size(&pipe, 8192).unwrap();
        sandbox.write("asound.conf", CONFIG.replace("RATE", &rate.to_string()));

        let recording = Arc::default();
        let weak = Arc::downgrade(&recording);
        thread::spawn(move || drain(pipe, &weak));
        Self(recording)
    }

    pub fn heard(&self) -> Sound {
        Sound::from_stereo(&self.0.lock().unwrap())
    }

    /// Waits for this much sound, and returns it from its onset.
    #[track_caller]
    pub fn listen(&self, seconds: f64) -> Sound {
        poll(|| Some(self.heard().trimmed()).filter(|sound| sound.seconds() >= seconds))
            .expect("the speaker stays silent")
    }
}

fn drain(mut pipe: File, recording: &Weak<Mutex<Vec<u8>>>) {
    let mut due = Instant::now();
    let mut block = [0; 960];
    while let Some(recording) = recording.upgrade() {
        match pipe.read(&mut block) {
            Ok(length) => {
                recording.lock().unwrap().extend(&block[..length]);
                due += Duration::from_secs(length as u64) / (4 * Sound::RATE);
            }
            Err(_) if recording.lock().unwrap().is_empty() => due = Instant::now(),
            Err(_) => {}
        }
        thread::sleep(due.saturating_duration_since(Instant::now()).max(Duration::from_millis(1)));
    }
}
