//! QEMU, seen from outside: what is scanned out and what reaches the speaker.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, mpsc};
use std::thread;

use rustix::process::{Signal, set_parent_process_death_signal};
use serde_json::{Value, json};

use super::super::{PATIENCE, Picture, Process, Sound, poll};
use super::Processor;

const WAV_HEADER: u64 = 44;

/// A running QEMU with a sound card. The kernel's console is the first serial port.
pub struct Emulator {
    pub process: Process,
    folder: PathBuf,
    monitor: Mutex<BufReader<UnixStream>>,
    /// The far end of the guest's second serial port.
    pub serial: UnixStream,
}

impl Emulator {
    /// `folder` gets `console.log` and `sound.wav`. `devices` are further arguments for QEMU.
    pub fn start(
        processor: Processor,
        folder: &Path,
        kernel: &Path,
        initramfs: &Path,
        kernel_args: &str,
        devices: &[String],
    ) -> Self {
        // A socket's path has to be short, which a folder in the checkout need not be.
        let sockets = tempfile::tempdir().unwrap();
        let path = |name| sockets.path().join(name);
        let listen = |name| UnixListener::bind(path(name)).unwrap();
        let (monitor, serial) = (listen("monitor"), listen("serial"));

        let (program, machine) = processor.qemu();
        let kernel_args =
            format!("{} panic=-1 mitigations=off {kernel_args}", processor.kernel_args());
        let mut qemu = Command::new(program);
        qemu.current_dir(folder)
            .args("-accel tcg -smp 2 -m 1536 -no-reboot".split(' '))
            .args("-nodefaults -nic none -display none -vga none".split(' '))
            .args(["-audiodev", "wav,id=speaker,path=sound.wav,out.frequency=48000"])
            .args(["-serial", "file:console.log"])
            .args(["-chardev", &format!("socket,id=shell,path={}", path("serial").display())])
            .args(["-qmp", &format!("unix:{}", path("monitor").display())])
            .args(["-append", &kernel_args])
            .args(machine.split(' '))
            .args(devices);
        qemu.arg("-kernel").arg(kernel.join("vmlinuz")).arg("-initrd").arg(initramfs);

        let mut process = spawn_for_life(qemu);
        let monitor = Mutex::new(BufReader::new(accept(&monitor, &mut process)));
        let serial = accept(&serial, &mut process);
        let emulator = Self { process, folder: folder.to_owned(), monitor, serial };
        emulator.execute("qmp_capabilities", json!({}));
        emulator
    }

    /// Runs a QMP command.
    pub fn execute(&self, command: &str, arguments: Value) -> Value {
        let mut monitor = self.monitor.lock().unwrap();
        let request = json!({ "execute": command, "arguments": arguments }).to_string();
        monitor.get_mut().write_all(request.as_bytes()).unwrap();
        for line in monitor.by_ref().lines() {
            let mut reply: Value = serde_json::from_str(&line.unwrap()).unwrap();
            assert!(reply.get("error").is_none(), "{request}: {reply}");
            if let Some(value) = reply.get_mut("return") {
                return value.take();
            }
        }
        panic!("QEMU has ended:\n{}\n{}", self.process.stderr(), self.console());
    }

    /// What one output of the display device with this `id` scans out.
    pub fn screen(&self, device: &str, head: u32) -> Picture {
        let dump = tempfile::NamedTempFile::new().unwrap();
        let arguments = json!({ "filename": dump.path(), "device": device, "head": head });
        self.execute("screendump", arguments);
        from_ppm(&fs::read(dump).unwrap())
    }

    /// How much sound has been recorded, in samples. It only grows while the card is running.
    pub fn recorded(&self) -> u64 {
        fs::metadata(self.folder.join("sound.wav")).unwrap().len().saturating_sub(WAV_HEADER) / 4
    }

    /// What was played after an earlier value of [`recorded`](Self::recorded).
    pub fn sound_since(&self, samples: u64) -> Sound {
        let (mut file, mut bytes) = (File::open(self.folder.join("sound.wav")).unwrap(), vec![]);
        file.seek(SeekFrom::Start(WAV_HEADER + samples * 4)).unwrap();
        file.read_to_end(&mut bytes).unwrap();
        Sound::from_stereo(&bytes)
    }

    pub fn console(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.join("console.log")).unwrap()).into_owned()
    }
}

/// The arguments that offer a folder to the guest over 9p.
pub fn share(tag: &str, folder: &Path, writable: bool) -> [String; 2] {
    let path = folder.display().to_string().replace(',', ",,");
    let access = if writable { "" } else { ",readonly=on" };
    let options = format!("mount_tag={tag},security_model=none,multidevs=remap{access}");
    ["-virtfs".to_owned(), format!("local,path={path},{options}")]
}

/// A machine kept in a static is never dropped, so the kernel has to end QEMU along with us.
/// It does that when the spawning thread ends, which therefore must not be a test's own.
fn spawn_for_life(mut command: Command) -> Process {
    // SAFETY: the closure makes one system call and allocates nothing.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        sender.send(Process::spawn(&mut command)).unwrap();
        loop {
            thread::park();
        }
    });
    receiver.recv().expect("QEMU does not start; run scripts/setup")
}

fn accept(listener: &UnixListener, qemu: &mut Process) -> UnixStream {
    listener.set_nonblocking(true).unwrap();
    let connection = poll(|| {
        assert!(qemu.is_running(), "QEMU has ended: {}", qemu.stderr());
        listener.accept().ok()
    });
    let (stream, _) = connection.expect("QEMU does not connect");
    stream.set_read_timeout(Some(PATIENCE * 2)).unwrap();
    stream
}

fn from_ppm(bytes: &[u8]) -> Picture {
    let fields: Vec<_> = bytes.splitn(5, u8::is_ascii_whitespace).collect();
    let number = |field: &[u8]| str::from_utf8(field).unwrap().parse().unwrap();
    let pixels = fields[4].as_chunks().0.to_vec();
    Picture { width: number(fields[1]), height: number(fields[2]), pixels }
}
