//! What a display controller does without telling, known from its driver's source.

use std::fs;
use std::path::Path;

use crate::base::frame::Matrix;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Habits {
    /// What a plane without colour properties takes all YUV for, in limited range.
    pub wired_for: Matrix,
    /// It accepts a new format or pitch in any commit, but heeds them only when it is turned on.
    pub latches_layout: bool,
}

impl Habits {
    pub fn of(driver: &str) -> Self {
        Self::found_in(Path::new("/sys/bus/platform/drivers"), driver)
    }

    /// Both of Rockchip's controllers give their card the same name, and one module has both drivers.
    fn found_in(platform_drivers: &Path, driver: &str) -> Self {
        let is_vop2 = driver == "rockchip" && has_a_device(&platform_drivers.join("rockchip-vop2"));
        Self {
            wired_for: if is_vop2 { Matrix::Bt709 } else { Matrix::Bt601 },
            latches_layout: driver == "imx-lcdif",
        }
    }
}

fn has_a_device(driver: &Path) -> bool {
    let mut entries = fs::read_dir(driver).into_iter().flatten().flatten();
    entries.any(|entry| entry.path().join("driver").exists())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_driver_for_vop2_counts_only_once_it_has_a_controller() {
        let drivers = tempfile::tempdir().unwrap();
        let wired_for = |driver| Habits::found_in(drivers.path(), driver).wired_for;
        fs::create_dir_all(drivers.path().join("rockchip-vop2/module/drivers")).unwrap();
        assert_eq!(wired_for("rockchip"), Matrix::Bt601);
        fs::create_dir_all(drivers.path().join("rockchip-vop2/fe040000.vop/driver")).unwrap();
        assert_eq!([wired_for("rockchip"), wired_for("udl")], [Matrix::Bt709, Matrix::Bt601]);
    }
}
