//! Whether this process was started on a desktop.

/// As X11's and Wayland's own libraries tell it.
pub fn is_on_desktop() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    is_set("WAYLAND_DISPLAY") || is_set("DISPLAY")
}
