//! Whether GStreamer reads its registry of plugins.

pub const SKIP_REGISTRY: &str = "GST_REGISTRY_DISABLE";

/// Makes GStreamer start without its registry, and us load just the plugins that a file needs.
/// Someone who steers GStreamer's plugins through the environment gets the registry all the same.
///
/// # Safety
///
/// It sets an environment variable, so no other thread may be running.
pub unsafe fn skip_registry() {
    let is_steered =
        std::env::vars_os().any(|(name, _)| name.as_encoded_bytes().starts_with(b"GST_PLUGIN_"));
    if !is_steered && !cfg!(feature = "plain-loader") {
        // SAFETY: the caller has promised that this is the only thread.
        unsafe { std::env::set_var(SKIP_REGISTRY, "yes") };
    }
}
