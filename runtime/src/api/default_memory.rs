//! How much memory a search may use when the user does not say.

use std::path::Path;

/// Three quarters of the machine's or the container's memory. Under a limit on address space it is
/// a quarter of that, since arrays reserve up to twice what they use, and more while they grow.
pub(super) fn default_limit() -> usize {
    limit_under(Path::new("/"), physical_memory())
        .try_into()
        .unwrap_or(usize::MAX)
}

/// Reads Linux's files under `root`. Other systems have none of them, and only `physical` counts.
fn limit_under(root: &Path, physical: Option<u64>) -> u64 {
    let mut sizes = cgroup_limits(root);
    sizes.extend(physical);
    // A container may show its own size here.
    let kilobytes = number_after("MemTotal:", &root.join("proc/meminfo"));
    sizes.extend(kilobytes.map(|kilobytes| kilobytes.saturating_mul(1024)));
    let address_space = number_after("Max address space", &root.join("proc/self/limits"));
    let mut limits: Vec<_> = sizes.into_iter().map(|bytes| bytes / 4 * 3).collect();
    limits.extend(address_space.map(|bytes| bytes / 4));
    limits.into_iter().min().unwrap_or(u64::MAX)
}

/// Gives nothing for a missing file, or a word such as `max` or `unlimited`.
fn number_after(label: &str, file: &Path) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let (_, rest) = text.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The number with which a file begins.
fn number_in(file: &Path) -> Option<u64> {
    number_after("", file)
}

/// The limits of this process's control groups, and of all groups around them.
fn cgroup_limits(root: &Path) -> Vec<u64> {
    let read = |name| {
        let bytes = std::fs::read(root.join(name)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    };
    let memberships = read("proc/self/cgroup");
    let mounts = read("proc/self/mountinfo");
    let mut limits = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        // Of a group outside the mounted part, only the top can be read.
        let own = mount
            .version
            .own_group(&memberships)
            .and_then(|own| own.strip_prefix(mount.top).ok());
        for group in own.unwrap_or(Path::new("")).ancestors() {
            let folder = root.join(mount.folder).join(group);
            match mount.version {
                Version::One => {
                    limits.extend(number_in(&folder.join("memory.limit_in_bytes")));
                    // This also covers the groups above the mounted part.
                    let figures = folder.join("memory.stat");
                    limits.extend(number_after("hierarchical_memory_limit", &figures));
                }
                Version::Two => limits.extend(number_in(&folder.join("memory.max"))),
            }
        }
    }
    limits
}

/// A machine may use both versions of control groups at once.
#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// Each line of `memberships` is `ID:CONTROLLERS:GROUP`. Version 2 names no controllers.
    fn own_group(self, memberships: &str) -> Option<&Path> {
        memberships.lines().find_map(|line| {
            let (_, rest) = line.split_once(':')?;
            let (controllers, group) = rest.split_once(':')?;
            let is_ours = match self {
                Self::One => lists_memory(controllers),
                Self::Two => controllers.is_empty(),
            };
            is_ours.then_some(Path::new(group))
        })
    }
}

fn lists_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// A tree of control groups that can limit memory.
struct Mount<'a> {
    version: Version,
    /// Where it is mounted, without the leading slash.
    folder: &'a str,
    /// The group that `folder` shows. In a container it is often the container's own.
    top: &'a str,
}

impl<'a> Mount<'a> {
    /// A line is `ID PARENT DEVICE TOP FOLDER ... - TYPE SOURCE OPTIONS`.
    fn parse(line: &'a str) -> Option<Self> {
        let (place, file_system) = line.split_once(" - ")?;
        let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if lists_memory(options) => Version::One,
            _ => return None,
        };
        let mut fields = place.split(' ').skip(3);
        let top = fields.next()?;
        let folder = fields.next()?.trim_start_matches('/');
        Some(Self {
            version,
            folder,
            top,
        })
    }
}

#[cfg(unix)]
fn physical_memory() -> Option<u64> {
    // The standard library cannot tell the size of the memory.
    // SAFETY: `sysconf` takes no pointer, and gives -1 for a name that it does not know.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

#[cfg(windows)]
fn physical_memory() -> Option<u64> {
    use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
    let mut status = MEMORYSTATUSEX {
        dwLength: size_of::<MEMORYSTATUSEX>() as u32,
        ..Default::default()
    };
    // The standard library cannot tell the size of the memory.
    debug_assert_eq!(status.dwLength as usize, size_of_val(&status));
    // SAFETY: `status` can be written and states its own size, which is all that the call requires.
    let succeeded = unsafe { GlobalMemoryStatusEx(&mut status) } != 0;
    succeeded.then_some(status.ullTotalPhys)
}

#[cfg(not(any(unix, windows)))]
fn physical_memory() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_ONE: &str = "\
        33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n\
        42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n";

    /// The limit on a machine of 8,000 bytes that has these files.
    fn limit_with(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        limit_under(root.path(), Some(8000))
    }

    #[test]
    fn the_tightest_of_nested_groups_of_version_one_counts() {
        for (outer, inner) in [("400\n", "9223372036854771712\n"), ("800\n", "400\n")] {
            let files = [
                ("proc/self/mountinfo", VERSION_ONE),
                (
                    "proc/self/cgroup",
                    "5:cpu:/other\n4:memory:/jobs/a:1\n0::/\n",
                ),
                (
                    "sys/fs/cgroup/memory/memory.limit_in_bytes",
                    "9223372036854771712\n",
                ),
                ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "4\n"),
                ("sys/fs/cgroup/memory/jobs/memory.limit_in_bytes", outer),
                ("sys/fs/cgroup/memory/jobs/a:1/memory.limit_in_bytes", inner),
            ];
            assert_eq!(limit_with(&files), 300);
        }
    }

    #[test]
    fn a_container_sees_the_groups_inside_it_and_above_it() {
        for (file, text) in [
            ("groups/job/memory.limit_in_bytes", "400\n"),
            ("groups/memory.limit_in_bytes", "400\n"),
            (
                "groups/memory.stat",
                "cache 0\nhierarchical_memory_limit 400\n",
            ),
        ] {
            let files = [
                (
                    "proc/self/mountinfo",
                    "36 32 0:33 /box/7 /groups ro - cgroup cgroup rw,cpu,memory\n",
                ),
                ("proc/self/cgroup", "4:cpu,memory:/box/7/job\n"),
                (file, text),
            ];
            assert_eq!(limit_with(&files), 300, "{file}");
        }
    }

    #[test]
    fn a_group_of_version_two_is_bound_by_its_parent() {
        let files = [
            (
                "proc/self/mountinfo",
                "30 23 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw,nsdelegate\n",
            ),
            ("proc/self/cgroup", "0::/user/shell\n"),
            ("sys/fs/cgroup/user/memory.max", "400\n"),
            ("sys/fs/cgroup/user/shell/memory.max", "max\n"),
        ];
        assert_eq!(limit_with(&files), 300);
    }

    #[test]
    fn without_a_group_the_machine_and_the_address_space_count() {
        assert_eq!(limit_with(&[]), 6000);
        assert_eq!(
            limit_with(&[
                ("proc/self/mountinfo", " - cgroup2\n"),
                ("proc/self/cgroup", ":")
            ]),
            6000
        );
        assert_eq!(limit_with(&[("proc/meminfo", "MemTotal:  4 kB\n")]), 3072);
        assert_eq!(
            limit_with(&[(
                "proc/self/limits",
                "Max address space  400  unlimited  bytes\n"
            )]),
            100
        );
    }

    #[test]
    #[cfg(any(unix, windows))]
    fn the_system_tells_its_memory_in_bytes() {
        assert!(physical_memory() > Some(64 << 20));
    }
}
