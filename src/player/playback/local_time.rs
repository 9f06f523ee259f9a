//! The time of day in the device's own zone, which only the C library knows.

use std::mem::MaybeUninit;
use std::time::SystemTime;

#[cfg(not(all(target_arch = "arm", target_env = "gnu")))]
use libc::localtime_r;

// Under its plain name, it takes a 32-bit time on these systems, which ends in 2038.
#[cfg(all(target_arch = "arm", target_env = "gnu"))]
unsafe extern "C" {
    #[link_name = "__localtime64_r"]
    fn localtime_r(seconds: *const i64, time: *mut libc::tm) -> *mut libc::tm;
}

pub fn local_time(moment: SystemTime) -> Option<libc::tm> {
    let since_1970 = moment.duration_since(SystemTime::UNIX_EPOCH).ok()?;
    let seconds = since_1970.as_secs().try_into().ok()?;
    let mut time = MaybeUninit::uninit();
    // SAFETY: both pointers are valid, and a result other than null is `time`, filled in.
    unsafe { localtime_r(&seconds, time.as_mut_ptr()).as_ref().copied() }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn goes_on_after_2038() {
        let middle_of_june_2040 = SystemTime::UNIX_EPOCH + Duration::from_secs(2_223_331_200);
        let time = local_time(middle_of_june_2040).unwrap();
        assert_eq!((1900 + time.tm_year, 1 + time.tm_mon), (2040, 6));
    }
}
