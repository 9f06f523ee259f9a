//! The kinds of computer that QEMU emulates for us.

/// With the first two of these features the guest copies memory byte by byte, and the third lengthens
/// each walk of the page tables. Benchmarks keep them, so that their figures stay comparable.
const X86: &str = if cfg!(debug_assertions) { "max,erms=off,fsrm=off,la57=off" } else { "max" };

/// QEMU translates x86 code anew for each address that it is loaded at, so random addresses make a
/// boot cost half as much again. The benchmarks, the ARM boots and the tests on the host keep them.
/// Clearing the kernel's own allocations is only a hardening, which takes time too.
const X86_KERNEL_ARGS: &str = if cfg!(debug_assertions) {
    "console=ttyS0 norandmaps init_on_alloc=0"
} else {
    "console=ttyS0"
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Processor {
    Amd64,
    Arm64,
    Armhf,
}

impl Processor {
    /// As Debian calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Amd64 => "amd64",
            Self::Arm64 => "arm64",
            Self::Armhf => "armhf",
        }
    }

    /// The program, and its arguments for a machine with a sound card and with the serial port
    /// `shell` after the console's.
    pub(super) fn qemu(self) -> (&'static str, String) {
        const HDA: &str = "-device intel-hda -device hda-output,audiodev=speaker";
        // The 32-bit kernel has no driver for HDA.
        const USB_AUDIO: &str = "-device qemu-xhci -device usb-audio,audiodev=speaker";
        const PCI_SERIAL: &str = "-device pci-serial,chardev=shell";
        match self {
            Self::Amd64 => {
                ("qemu-system-x86_64", format!("-cpu {X86} {HDA} -serial chardev:shell"))
            }
            Self::Arm64 => {
                ("qemu-system-aarch64", format!("-M virt -cpu cortex-a53 {HDA} {PCI_SERIAL}"))
            }
            Self::Armhf => (
                "qemu-system-arm",
                format!("-M virt,highmem=off -cpu cortex-a7 {USB_AUDIO} {PCI_SERIAL}"),
            ),
        }
    }

    /// Where the guest finds those two ports. The kernel passes the second on to `serve.sh`.
    pub(super) fn kernel_args(self) -> &'static str {
        match self {
            Self::Amd64 => X86_KERNEL_ARGS,
            Self::Arm64 | Self::Armhf => "console=ttyAMA0 shell_port=ttyS0",
        }
    }
}
