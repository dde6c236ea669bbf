//! Ends the tools when tagen ends, however it ends.
//!
//! The tools run in a process group of their own, led by a shell that reads a pipe from tagen. When
//! the pipe closes, the shell kills the group. Unlike a signal handler this also covers SIGKILL and
//! a crash, and it reaches the compilers that cargo has started.

use std::process::{Child, Command};

pub(super) struct Tether {
    leader: Child,
}

impl Tether {
    /// Ties whatever `tool` will start to this value. Without a shell, the tool runs loose.
    #[cfg(unix)]
    pub fn tie(tool: &mut Command) -> Option<Self> {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;
        // To `process_group`, 0 is a new group. To `kill`, it is the shell's own.
        let leader = Command::new("/bin/sh")
            .args(["-c", "read -r nothing; kill -s KILL 0"])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        tool.process_group(leader.id() as i32);
        Some(Self { leader })
    }

    #[cfg(not(unix))]
    pub fn tie(_: &mut Command) -> Option<Self> {
        None
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.leader.wait();
    }
}
