//! Generates a stub for every function of the C libraries that we use. See `src/base/startup/dylib.rs`.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use object::{Object, ObjectSymbol, SymbolKind};

/// Cargo feature, pkg-config name and soname.
const LIBRARIES: &[(&str, &str, &str)] = &[
    ("VIDEO", "glib-2.0", "libglib-2.0.so.0"),
    ("VIDEO", "gobject-2.0", "libgobject-2.0.so.0"),
    ("VIDEO", "gio-2.0", "libgio-2.0.so.0"),
    ("VIDEO", "gstreamer-1.0", "libgstreamer-1.0.so.0"),
    ("VIDEO", "gstreamer-base-1.0", "libgstbase-1.0.so.0"),
    ("VIDEO", "gstreamer-app-1.0", "libgstapp-1.0.so.0"),
    ("VIDEO", "gstreamer-video-1.0", "libgstvideo-1.0.so.0"),
    ("VIDEO", "gstreamer-audio-1.0", "libgstaudio-1.0.so.0"),
    ("VIDEO", "gstreamer-allocators-1.0", "libgstallocators-1.0.so.0"),
    ("GL", "gbm", "libgbm.so.1"),
    ("GL_ELEMENTS", "gstreamer-gl-1.0", "libgstgl-1.0.so.0"),
    ("AUDIO", "alsa", "libasound.so.2"),
];

/// Read-only words that the bindings use. Their slots get the value, not the address.
const CONSTANTS: &[(&str, &str)] = &[("libgstreamer-1.0.so.0", "gst_memory_alignment")];

/// The one function that we define for plugins to call. See `src/video/gstreamer/loader/element_filter.rs`.
const EXPORTED: &str = "gst_element_register";

/// See `src/base/startup/read_ahead.rs`.
const STARTUP_ORDER: &str = "link/startup.ld";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let has = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    let is_plain = has("PLAIN_LOADER");
    if !is_plain {
        println!("cargo::rustc-link-arg-bins=-Wl,--export-dynamic-symbol={EXPORTED}");
    }
    if env::var("PROFILE")? == "release" {
        order_startup()?;
        if !is_plain && env::var("CARGO_CFG_TARGET_ENV")? == "gnu" {
            link_unwinder_statically()?;
        }
    }
    // One record stays whatever else is used, so that the section always has a start and a stop.
    let mut assembly =
        String::from(".section bootplay_imports,\"awR\"\n.balign 8\n.zero 16\n.text\n");
    // An operand has to be used, even where there are no stubs.
    assembly += "/* {too_soon} */\n";
    let architecture = env::var("CARGO_CFG_TARGET_ARCH")?;
    if architecture == "arm" {
        // The stubs are not Thumb code, even in a build that is.
        assembly += ".arm\n";
    }
    if let Some(jump) = indirect_jump(&architecture).filter(|_| !is_plain) {
        // The linker is to discard the stubs that nothing calls, and their records with them.
        println!("cargo::rustc-link-arg=-Wl,-z,start-stop-gc");
        if has("GL_ELEMENTS") {
            // libgstgl exports the linker's marks of its own ends, which would export ours too.
            assembly += ".hidden __bss_start, _edata, _end\n";
        }
        let mut seen = BTreeSet::from([EXPORTED.to_owned()]);
        for (index, (feature, package, soname)) in LIBRARIES.iter().enumerate() {
            if !has(feature) {
                continue;
            }
            writeln!(assembly, ".section .rodata.bootplay_library_{index},\"a\"")?;
            writeln!(assembly, ".Lbootplay_library_{index}: .asciz \"{soname}\"")?;
            for function in exported_functions(package, soname)? {
                if seen.insert(function.clone()) {
                    assembly += &stub(&function, jump);
                    assembly += &record(&function, seen.len(), index, "");
                }
            }
            for (_, constant) in CONSTANTS.iter().filter(|(library, _)| library == soname) {
                seen.insert((*constant).to_owned());
                assembly += &record(&format!("*{constant}"), seen.len(), index, &symbol(constant));
            }
        }
    }
    assembly += ".text\n";
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("imports.s"), assembly)?)
}

/// Has the linker put what a start runs side by side, if it can: gold and mold cannot. It takes a
/// while, so other profiles do without.
fn order_startup() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={STARTUP_ORDER}");
    let argument = format!("-T{}", fs::canonicalize(STARTUP_ORDER)?.display());
    match links_with(&format!("-Clink-arg={argument}"))? {
        true => println!("cargo::rustc-link-arg-bins={argument}"),
        false => println!(
            "cargo::warning=the linker refuses {STARTUP_ORDER}, so a cold start will read more; use lld or GNU ld"
        ),
    }
    Ok(())
}

/// `libgcc_s` would be one more library to find and read before `main`.
fn link_unwinder_statically() -> Result<(), Box<dyn Error>> {
    const UNWINDER: &str = "static:+whole-archive,-bundle=gcc_eh";
    if links_with(&format!("-l{UNWINDER}"))? {
        println!("cargo::rustc-link-lib={UNWINDER}");
    }
    Ok(())
}

/// Whether an empty program builds with this flag for rustc.
fn links_with(flag: &str) -> Result<bool, Box<dyn Error>> {
    let trial = PathBuf::from(env::var("OUT_DIR")?).join("trial.rs");
    fs::write(&trial, "fn main() {}")?;
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc
        .arg(&trial)
        .arg("-o")
        .arg(trial.with_extension(""))
        .args(["--target", &env::var("TARGET")?]);
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS")?.split('\x1f').filter(|it| !it.is_empty()));
    Ok(rustc.arg(flag).output()?.status.success())
}

/// A jump through the pointer at `SLOT`, or while that is null to `too_soon`, with the slot's address.
/// Other architectures link in the ordinary way.
///
/// Hardened builds let a call through a pointer land only on `endbr64` or `bti c`. Older processors
/// pass over both.
fn indirect_jump(architecture: &str) -> Option<&'static str> {
    match architecture {
        "x86_64" => Some(
            "endbr64
            mov r11, qword ptr [rip + SLOT]
            test r11, r11
            jz 3f
            jmp r11
            3: lea rdi, [rip + SLOT]
            jmp {too_soon}",
        ),
        "aarch64" => Some(
            "bti c
            adrp x17, SLOT
            ldr x16, [x17, :lo12:SLOT]
            cbz x16, 3f
            br x16
            3: add x0, x17, :lo12:SLOT
            b {too_soon}",
        ),
        // `pc` reads as 8 bytes further on, and `bx` switches to Thumb where that is due.
        "arm" => Some(
            "ldr ip, 5f
            3: ldr ip, [pc, ip]
            cmp ip, #0
            bxne ip
            ldr r0, 6f
            4: add r0, pc, r0
            b {too_soon}
            5: .long SLOT - (3b + 8)
            6: .long SLOT - (4b + 8)",
        ),
        _ => None,
    }
}

fn exported_functions(package: &str, soname: &str) -> Result<Vec<String>, Box<dyn Error>> {
    let found = pkg_config::Config::new().cargo_metadata(false).probe(package)?;
    let own_folder = PathBuf::from(pkg_config::get_variable(package, "libdir")?);
    let mut paths = found.link_paths.iter().chain([&own_folder]).map(|folder| folder.join(soname));
    let path = paths.find(|path| path.exists()).ok_or(format!("{soname} not found"))?;
    println!("cargo::rerun-if-changed={}", path.display());
    let bytes = fs::read(path)?;
    Ok(object::File::parse(&*bytes)?
        .dynamic_symbols()
        .filter(|symbol| symbol.is_definition() && symbol.kind() == SymbolKind::Text)
        .filter_map(|symbol| symbol.name().ok().map(str::to_owned))
        .filter(|name| !name.starts_with('_') || name.starts_with("_gst"))
        .collect())
}

fn symbol(name: &str) -> String {
    format!(".globl {name}\n.hidden {name}\n{name}:")
}

/// It jumps through the slot of the record that follows it.
fn stub(function: &str, jump: &str) -> String {
    let (symbol, jump) = (symbol(function), jump.replace("SLOT", "2f"));
    format!(
        ".section .text.{function},\"ax\"\n.type {function},%function\n.balign 4\n{symbol}\n{jump}\n"
    )
}

fn record(name: &str, number: usize, library: usize, symbol: &str) -> String {
    format!(
        r#".section .rodata.bootplay_name_{number},"a"
.Lbootplay_name_{number}: .asciz "{name}"
.section bootplay_imports,"aw",%progbits,unique,{number}
.balign 8
{symbol}
2: .quad 0
.long .Lbootplay_name_{number} - .
.long .Lbootplay_library_{library} - .
"#
    )
}
