//! Paths as the system at `--root` has them.

use std::path::{Component, Path, PathBuf};

/// The kernel's limit for one path.
const MAX_LINKS: usize = 40;

/// `path` as the system at `root` has it, or as it stands if there is no such file there.
pub fn rooted(root: &Path, path: &Path) -> PathBuf {
    let inside = follow_links(root, &root.join(path.strip_prefix("/").unwrap_or(path)));
    if inside.exists() { inside } else { path.to_owned() }
}

/// Where a path under `root` leads if absolute links start from `root`. It stays as it is if it
/// has no such link, or if there is no such file there.
pub fn follow_links(root: &Path, path: &Path) -> PathBuf {
    match walk(root, path) {
        Some(inside) if inside.exists() => inside,
        _ => path.to_owned(),
    }
}

/// Whether `path` is found only because an absolute link leads to a file of this machine.
pub fn leaves_root(root: &Path, path: &Path) -> bool {
    walk(root, path).is_some_and(|inside| !inside.exists()) && path.exists()
}

/// `None` unless the root makes a difference. On the device itself, it makes no system call.
fn walk(root: &Path, path: &Path) -> Option<PathBuf> {
    let mut ahead = path.strip_prefix(root).ok().filter(|_| root != "/")?.to_owned();
    let (mut behind, mut links, mut was_absolute) = (PathBuf::new(), 0, false);
    loop {
        let mut steps = ahead.components();
        let Some(step) = steps.next() else { return was_absolute.then(|| root.join(behind)) };
        let mut rest = steps.as_path().to_owned();
        match step {
            Component::RootDir => (behind, was_absolute) = (PathBuf::new(), true),
            Component::ParentDir => _ = behind.pop(),
            Component::Normal(name) => match root.join(&behind).join(name).read_link() {
                Ok(_) if links == MAX_LINKS => return None,
                Ok(target) => (rest, links) = (target.join(rest), links + 1),
                Err(_) => behind.push(name),
            },
            Component::CurDir | Component::Prefix(_) => {}
        }
        ahead = rest;
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn absolute_links_start_from_the_root_at_every_step() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        std::fs::create_dir_all(root.join("opt/deep")).unwrap();
        std::fs::write(root.join("opt/file"), "").unwrap();
        let links = [
            ("folder", "/opt/deep"),
            ("opt/deep/up", "../file"),
            ("chain", "folder/up"),
            ("above", "/../../opt/file"),
            ("relative", "opt/file"),
            ("cycle", "/cycle"),
            ("outside", "/dev/null"),
        ];
        links.iter().for_each(|(link, target)| symlink(target, root.join(link)).unwrap());
        for path in ["folder/up", "chain", "above", "folder/../file"] {
            assert_eq!(follow_links(root, &root.join(path)), root.join("opt/file"), "{path}");
        }
        for path in ["relative", "cycle", "outside", "folder/absent"].map(|it| root.join(it)) {
            assert_eq!(follow_links(root, &path), path);
            assert_eq!(leaves_root(root, &path), path.ends_with("outside"));
        }
    }
}
