//! What the initramfs's scripts decide, on made-up machines: which drivers go in, and who starts.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::plymouth::stock_plymouth;
use crate::support::*;

/// A sysfs with the links that Linux 6.12 makes. Devices are named by their paths under
/// `/sys/devices`, and nodes by theirs in the device tree.
struct Machine {
    s: Sandbox,
    phandles: u32,
}

fn name(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

impl Machine {
    fn new() -> Self {
        Self { s: Sandbox::new(), phandles: 0 }
    }

    /// A relative link, to a folder that is made if need be.
    fn link(&self, from: &str, to: &str) {
        fs::create_dir_all(self.s.path(&format!("sys/{to}"))).unwrap();
        let link = self.s.path(&format!("sys/{from}"));
        if !link.exists() {
            symlink("../".repeat(from.matches('/').count()) + to, link).unwrap();
        }
    }

    /// A device on a bus, bound to a driver of this module.
    fn device(&self, path: &str, bus: &str, module: &str) {
        let (device, driver) = (format!("devices/{path}"), format!("bus/{bus}/drivers/{module}"));
        self.link(&format!("bus/{bus}/devices/{}", name(path)), &device);
        self.link(&format!("{device}/driver"), &driver);
        self.link(&format!("{driver}/{}", name(path)), &device);
        self.link(&format!("{driver}/module"), &format!("module/{module}"));
        self.link(&format!("module/{module}/drivers/{bus}:{module}"), &driver);
    }

    /// A device that a node of the device tree describes.
    fn described(&self, path: &str, bus: &str, module: &str, node: &str) {
        self.device(path, bus, module);
        self.property(node, "compatible", b"made,up\0");
        self.link(&format!("devices/{path}/of_node"), &format!("firmware/devicetree/base/{node}"));
    }

    fn platform(&self, node: &str, module: &str) {
        self.described(&format!("platform/{node}"), "platform", module, node);
    }

    fn class(&self, class: &str, parent: &str, name: &str) -> String {
        let path = format!("{parent}/{class}/{name}");
        self.link(&format!("class/{class}/{name}"), &format!("devices/{path}"));
        self.link(&format!("devices/{path}/device"), &format!("devices/{parent}"));
        path
    }

    fn property(&self, node: &str, name: &str, value: &[u8]) {
        self.s.write(&format!("sys/firmware/devicetree/base/{node}/{name}"), value);
    }

    fn refer(&mut self, node: &str, property: &str, targets: &[&str]) {
        let mut cells = Vec::new();
        for target in targets {
            self.phandles += 1;
            self.property(target, "phandle", &self.phandles.to_be_bytes());
            cells.extend(self.phandles.to_be_bytes());
        }
        self.property(node, property, &cells);
    }

    /// Joins two ports. No device link is left of that once both ends have their drivers.
    fn wire(&mut self, one: &str, other: &str) {
        let (one, other) = (format!("{one}/endpoint"), format!("{other}/endpoint"));
        self.refer(&one, "remote-endpoint", &[&other]);
        self.refer(&other, "remote-endpoint", &[&one]);
    }

    fn device_link(&self, consumer: &str, supplier: &str, sync_state_only: &str) {
        let (from, to) = (name(consumer), name(supplier));
        let link = format!("devices/virtual/devlink/platform:{to}--platform:{from}");
        self.link(&format!("devices/{consumer}/supplier:platform:{to}"), &link);
        self.link(&format!("devices/{supplier}/consumer:platform:{from}"), &link);
        self.link(&format!("{link}/supplier"), &format!("devices/{supplier}"));
        self.link(&format!("{link}/consumer"), &format!("devices/{consumer}"));
        self.s.write(&format!("sys/{link}/sync_state_only"), sync_state_only);
    }

    fn needs(&self, consumer: &str, supplier: &str) {
        self.device_link(consumer, supplier, "0\n");
    }

    fn uses(&self, module: &str, helper: &str) {
        self.link(&format!("module/{helper}/holders/{module}"), &format!("module/{module}"));
    }

    /// Runs the hook of initramfs-tools, and compares the modules that it adds.
    #[track_caller]
    fn assert_gets(&self, modules: &str) {
        let s = &self.s;
        s.write("etc/initramfs-tools/conf.d/bootplay", "BOOTPLAY=y");
        let functions = "copy_exec() { :; }\ncopy_file() { :; }\nmanual_add_modules() { echo $*; }";
        s.write("usr/share/initramfs-tools/hook-functions", functions);
        program(s, "usr/lib/bootplay/initramfs-media", "");
        let finder = repository("packaging/display-modules");
        program(s, "usr/lib/bootplay/display-modules", &format!("'{}' sys", finder.display()));
        s.write("usr/sbin/plymouthd", "");
        confine(s, "hook", &packaged("initramfs-tools/hook"));
        let outcome = Process::run(s.program("sh").arg("hook")).succeeds();
        assert_eq!(outcome.stderr, "");
        assert_eq!(Vec::from_iter(outcome.stdout.lines()).join(" "), modules);
    }
}

fn packaged(name: &str) -> String {
    fs::read_to_string(repository("packaging").join(name)).unwrap()
}

fn program(s: &Sandbox, name: &str, commands: &str) {
    // A child writes it, since a file that this process has open for writing may be too busy to run.
    let write = r#"printf '#!/bin/sh\n%s\n' "$1" >"$0""#;
    Process::run(s.program("sh").args(["-c", write, arg(&s.path(name)), commands])).succeeds();
    fs::set_permissions(s.path(name), fs::Permissions::from_mode(0o755)).unwrap();
}

/// Writes a script with its absolute paths turned into the sandbox's.
fn confine(s: &Sandbox, name: &str, script: &str) {
    let folders = ["/etc/", "/proc/", "/run/", "/scripts/", "/sys/", "/usr/"];
    s.write(
        name,
        folders.iter().fold(script.to_owned(), |text, f| text.replace(f, &format!(".{f}"))),
    );
}

#[test]
fn an_imx8m_mini_gets_its_dsi_host_bridge_panel_and_what_powers_them() {
    let mut m = Machine::new();
    m.platform("soc@0/lcdif", "mxsfb");
    m.class("drm", "platform/soc@0/lcdif", "card0");
    m.platform("soc@0/dsi", "samsung_dsim");
    m.platform("soc@0/i2c", "i2c_imx");
    let on_i2c = |address| format!("platform/soc@0/i2c/i2c-0/0-00{address}");
    m.described(&on_i2c("2d"), "i2c", "ti_sn65dsi83", "soc@0/i2c/bridge@2d");
    m.platform("panel", "panel_simple");
    m.wire("soc@0/lcdif/port", "soc@0/dsi/ports/port@0");
    m.wire("soc@0/dsi/ports/port@1", "soc@0/i2c/bridge@2d/ports/port@0");
    m.wire("soc@0/i2c/bridge@2d/ports/port@2", "panel/port");

    m.platform("backlight", "pwm_bl");
    m.class("backlight", "platform/backlight", "backlight");
    m.platform("soc@0/pwm", "pwm_imx27");
    m.needs("platform/backlight", "platform/soc@0/pwm");
    m.platform("panel power", "fixed");
    m.needs("platform/panel", &m.class("regulator", "platform/panel power", "regulator.2"));
    m.device(&on_i2c("20"), "i2c", "gpio_pca953x");
    m.needs("platform/panel power", &on_i2c("20"));
    m.device(&on_i2c("4b"), "i2c", "rohm_bd718x7");
    let cell = on_i2c("4b") + "/bd71847-pmic.2.auto";
    m.device(&cell, "platform", "bd718x7_regulator");
    m.s.write(&format!("sys/devices/{cell}/uevent"), "DEVTYPE=mfd_device\nDRIVER=bd718xx-pmic\n");
    m.needs("platform/soc@0/dsi", &m.class("regulator", &on_i2c("4b"), "regulator.9"));

    // The camera shares a bus and a supplier with the display, and has wires of its own.
    m.platform("soc@0/csi", "imx_mipi_csis");
    m.described(&on_i2c("3c"), "i2c", "ov5640", "soc@0/i2c/camera@3c");
    m.wire("soc@0/csi/port", "soc@0/i2c/camera@3c/port");
    m.needs(&on_i2c("3c"), &on_i2c("20"));
    m.device_link("platform/soc@0", "platform/soc@0/csi", "1\n");

    m.assert_gets(
        "bd718x7_regulator fixed gpio_pca953x i2c_imx mxsfb panel_simple pwm_bl pwm_imx27 \
         rohm_bd718x7 samsung_dsim ti_sn65dsi83",
    );
}

#[test]
fn a_rockchip_gets_what_its_components_need() {
    let mut m = Machine::new();
    for node in ["display-subsystem", "vop", "hdmi", "dsi"] {
        m.platform(node, "rockchipdrm");
    }
    m.class("drm", "platform/display-subsystem", "card0");
    m.refer("display-subsystem", "ports", &["vop/ports"]);
    for component in ["platform/vop", "platform/hdmi", "platform/dsi"] {
        m.needs("platform/display-subsystem", component);
    }
    m.wire("vop/ports/port@0", "hdmi/ports/port@0");
    m.wire("vop/ports/port@1", "dsi/ports/port@0");
    m.platform("hdmi-con", "display_connector");
    m.wire("hdmi/ports/port@1", "hdmi-con/port");
    m.platform("dsi-phy", "phy_rockchip_inno_dsidphy");
    m.needs("platform/dsi", &m.class("phy", "platform/dsi-phy", "phy-dsi-phy.0"));
    m.described("platform/dsi/dsi.0", "mipi-dsi", "panel_sitronix_st7703", "dsi/panel@0");
    m.platform("i2c", "i2c_rk3x");
    m.refer("hdmi", "ddc-i2c-bus", &["i2c"]);

    // A disabled output has a node and no device.
    m.property("edp", "compatible", b"made,up\0");
    m.wire("vop/ports/port@2", "edp/ports/port@0");
    m.device("platform/hdmi/dw-hdmi-i2s-audio.1.auto", "platform", "dw_hdmi_i2s_audio");
    m.platform("video-codec", "hantro_vpu");

    m.assert_gets(
        "display_connector i2c_rk3x panel_sitronix_st7703 phy_rockchip_inno_dsidphy rockchipdrm",
    );
}

#[test]
fn components_with_no_device_link_are_found_by_their_module_or_their_node() {
    let mut pi = Machine::new();
    for (node, module) in [("gpu", "vc4"), ("hdmi", "vc4"), ("i2c", "i2c_brcmstb")] {
        pi.platform(node, module);
    }
    pi.class("drm", "platform/gpu", "card1");
    pi.refer("hdmi", "ddc", &["i2c"]);
    pi.assert_gets("i2c_brcmstb vc4");

    for property in ["ports", "allwinner,pipelines"] {
        let mut m = Machine::new();
        for module in ["engine", "first", "second"] {
            m.platform(module, module);
        }
        m.class("drm", "platform/engine", "card0");
        m.refer("engine", property, &["first/port", "second"]);
        m.assert_gets("engine first second");
    }
}

#[test]
fn a_pc_gets_the_drivers_that_are_at_work_and_no_idle_one() {
    let m = Machine::new();
    m.device("pci0000:00/0000:00:02.0", "pci", "i915");
    let card = m.class("drm", "pci0000:00/0000:00:02.0", "card0");
    m.link("class/drm/card0-DP-1", &format!("devices/{card}/card0-DP-1"));
    m.device("pci0000:00/0000:00:1f.4", "pci", "i2c_i801");
    m.link(&format!("devices/{card}/card0-DP-1/ddc"), "devices/pci0000:00/0000:00:1f.4/i2c-0");
    m.device("pci0000:00/0000:00:1f.3", "pci", "snd_hda_intel");
    m.needs("pci0000:00/0000:00:1f.3", "pci0000:00/0000:00:02.0");
    m.device("platform/thinkpad_acpi", "platform", "thinkpad_acpi");
    m.class("drm", "platform/thinkpad_acpi", "privacy_screen-thinkpad_acpi");
    m.device("platform/i2c-1/i2c-CHR7036:00", "i2c", "chrontel_ch7033");
    for module in ["i915", "chrontel_ch7033", "nouveau"] {
        m.uses(module, "drm_kms_helper");
    }
    m.assert_gets("chrontel_ch7033 i2c_i801 i915 thinkpad_acpi");
}

#[test]
fn virtio_gpu_comes_with_its_transport() {
    let m = Machine::new();
    for (slot, device, module) in [(1, "virtio0", "virtio_gpu"), (2, "virtio1", "virtio_net")] {
        m.device(&format!("pci0000:00/0000:00:0{slot}.0"), "pci", "virtio_pci");
        m.device(&format!("pci0000:00/0000:00:0{slot}.0/{device}"), "virtio", module);
    }
    m.class("drm", "pci0000:00/0000:00:01.0", "card0");
    m.assert_gets("virtio_gpu virtio_pci");
}

#[test]
fn a_machine_with_no_sysfs_or_no_display_gets_no_driver() {
    let m = Machine::new();
    m.assert_gets("");
    m.platform("video-codec", "hantro_vpu");
    m.assert_gets("");
}

/// Who starts in the first two stages of an initramfs, with these kernel arguments.
fn starters(has_plymouth: bool, arguments: &str) -> String {
    let s = Sandbox::new();
    s.write("proc/cmdline", format!("root=/dev/vda {arguments}\n"));
    fs::create_dir_all(s.path("run/bootplay")).unwrap();
    program(&s, "usr/bin/bootplay", "echo bootplay >>started");
    program(&s, "usr/bin/bootplay-early", "");
    program(&s, "usr/sbin/plymouthd", "echo plymouthd >>started");
    program(&s, "usr/bin/plymouth", "");
    confine(&s, "scripts/init-top/bootplay", &packaged("initramfs-tools/init-top"));
    if has_plymouth {
        let script = "scripts/init-premount/plymouth";
        let stock = stock_plymouth().join("usr/share/initramfs-tools").join(script);
        confine(&s, script, &fs::read_to_string(stock).unwrap());
    }
    // The player inherits the pipe, so that `cat` ends only after it.
    let stages = r#"PATH=usr/bin:$PATH
        for script in scripts/init-top/* scripts/init-premount/*; do
            [ ! -e "$script" ] || busybox sh "$script" 3>&1 | cat
        done
        cat started"#;
    Process::run(s.program("sh").args(["-c", stages])).succeeds().stdout
}

#[test]
fn either_debians_plymouth_or_the_player_starts() {
    for arguments in ["quiet", "quiet splash", "plymouth.enable=0 splash", "nosplash splash=silent"]
    {
        assert_eq!(starters(true, arguments), "plymouthd\n", "{arguments}");
    }
    for arguments in ["plymouth.enable=0", "splash plymouth.enable=0", "splash nosplash"] {
        assert_eq!(starters(true, arguments), "bootplay\n", "{arguments}");
    }
    assert_eq!(starters(false, "quiet splash"), "bootplay\n");
}
