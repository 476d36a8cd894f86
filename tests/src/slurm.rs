//! A real Slurm with two nodes of one core each, on the loopback address.

use std::{
    fs,
    net::TcpListener,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::{Running, Sandbox, expect, isolate, wait_for};

pub const NODES: [&str; 2] = ["n1", "n2"];

/// A task waits here while there is a file `hold-STAGE-NODE`, and says so with a file `held-…`.
const TASK_PROLOG: &str = r#"#!/bin/sh
cd "$(dirname "$0")"
name=${SLURM_JOB_NAME##*-}-$SLURMD_NODENAME
echo "${SLURM_JOB_NAME##*-} $SLURM_ARRAY_TASK_ID $SLURMD_NODENAME" >>started
[ -e "hold-$name" ] && : >"held-$name"
while [ -e "hold-$name" ]; do sleep 0.05; done
"#;

pub struct Cluster {
    nodes: Vec<Running>,
    _controller: Running,
    folder: tempfile::TempDir,
}

fn printed_by(program: &str, flag: &str) -> String {
    expect(Command::new(program).arg(flag).output().unwrap(), 0)
        .0
        .trim()
        .into()
}

fn configuration(folder: &Path) -> String {
    let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [port, first_port, second_port] =
        listeners.map(|listener| listener.local_addr().unwrap().port());
    let host = printed_by("uname", "-n");
    let host = host.split('.').next().unwrap();
    let user = printed_by("id", "-un");
    let folder = folder.display();
    format!(
        "ClusterName=test
        SlurmctldHost={host}(127.0.0.1)
        SlurmctldPort={port}
        CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
        AuthType=auth/none
        CredType=cred/none
        AuthInfo=cred_expire=5
        SlurmUser={user}
        SlurmdUser={user}
        MailProg=/bin/true
        MpiDefault=none
        ProctrackType=proctrack/linuxproc
        TaskPlugin=task/none
        TaskProlog={folder}/prolog
        SelectType=select/cons_tres
        SelectTypeParameters=CR_CPU
        SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
        PreemptType=preempt/partition_prio
        PreemptMode=REQUEUE
        KillWait=2
        SlurmdParameters=config_overrides
        StateSaveLocation={folder}/state
        SlurmctldPidFile={folder}/controller.pid
        SlurmctldLogFile={folder}/controller.log
        SlurmdSpoolDir={folder}/%n
        SlurmdPidFile={folder}/%n.pid
        SlurmdLogFile={folder}/%n.log
        NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port={first_port} CPUs=1
        NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port={second_port} CPUs=1
        PartitionName=usual Nodes=n1,n2 Default=YES PriorityTier=1
        PartitionName=cheap Nodes=n1,n2 PriorityTier=1 PreemptMode=CANCEL
        PartitionName=urgent Nodes=n1,n2 PriorityTier=2 PreemptMode=OFF
        "
    )
}

fn slurm_command(folder: &Path, program: &str) -> Command {
    // The daemons are not on every user's path.
    let daemon = Path::new("/usr/sbin").join(program);
    let mut command = Command::new(if daemon.exists() {
        daemon
    } else {
        program.into()
    });
    isolate(&mut command);
    command
        .env("SLURM_CONF", folder.join("slurm.conf"))
        .current_dir(folder);
    command
}

impl Cluster {
    /// Starts it, and makes the commands of `sandbox` use it.
    pub fn start(sandbox: &mut Sandbox) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path();
        fs::write(path.join("slurm.conf"), configuration(path)).unwrap();
        fs::write(path.join("prolog"), TASK_PROLOG).unwrap();
        expect(
            Command::new("chmod")
                .arg("+x")
                .arg(path.join("prolog"))
                .output()
                .unwrap(),
            0,
        );
        for name in ["state", NODES[0], NODES[1]] {
            fs::create_dir(path.join(name)).unwrap();
        }
        sandbox.set("SLURM_CONF", path.join("slurm.conf").display());
        let daemon = |program, arguments: &[&str]| {
            let mut command = slurm_command(path, program);
            command
                .arg("-D")
                .args(arguments)
                .stdout(Stdio::null())
                .stderr(Stdio::null());
            Running(command.spawn().expect("tests/run installs Slurm"))
        };
        let cluster = Self {
            _controller: daemon("slurmctld", &[]),
            nodes: NODES.map(|node| daemon("slurmd", &["-N", node])).into(),
            folder,
        };
        wait_for("two idle nodes", || {
            let states = slurm_command(cluster.folder.path(), "sinfo")
                .args(["-h", "-p", "usual", "-o", "%D %t"])
                .output();
            (states.unwrap().stdout == b"2 idle\n").then_some(())
        });
        cluster
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs one of Slurm's commands, which must succeed, and returns what it prints.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let mut words = line.split_whitespace();
        let mut command = slurm_command(self.folder.path(), words.next().unwrap());
        expect(command.args(words).output().unwrap(), 0).0
    }

    /// Makes the tasks of `stage` wait on `node` before they start.
    pub fn hold(&self, stage: &str, node: &str) {
        let _ = fs::remove_file(self.file(&format!("held-{stage}-{node}")));
        fs::write(self.file(&format!("hold-{stage}-{node}")), "").unwrap();
    }

    pub fn wait_until_held(&self, stage: &str, node: &str) {
        wait_for("a held task", || {
            fs::remove_file(self.file(&format!("held-{stage}-{node}"))).ok()
        });
    }

    pub fn release(&self, stage: &str, node: &str) {
        fs::remove_file(self.file(&format!("hold-{stage}-{node}"))).unwrap();
    }

    /// A line `STAGE INDEX NODE` for each task that has started since the last call.
    pub fn take_started(&self) -> Vec<String> {
        let text = fs::read_to_string(self.file("started")).unwrap_or_default();
        fs::write(self.file("started"), "").unwrap();
        text.lines().map(String::from).collect()
    }

    pub fn wait_until_idle(&self) {
        wait_for("an empty queue", || {
            self.run("squeue -h").is_empty().then_some(())
        });
    }

    /// Kills all processes of a node, as a power cut would.
    pub fn lose_node(&mut self, node: &str) {
        let place = NODES.iter().position(|name| *name == node).unwrap();
        self.nodes[place].0.kill().unwrap();
        self.kill_tasks_on(node);
        // The controller would take minutes to notice.
        self.run(&format!(
            "scontrol update NodeName={node} State=DOWN Reason=lost"
        ));
    }

    /// Each task's step daemon, and then the task, which has the node's name among its variables.
    fn kill_tasks_on(&self, node: &str) {
        let marks = [
            format!("SLURMD_NODENAME={node}"),
            format!("SLURM_CONF={}", self.file("slurm.conf").display()),
        ];
        for process in fs::read_dir("/proc").unwrap().flatten() {
            let read = |name| {
                String::from_utf8_lossy(&fs::read(process.path().join(name)).unwrap_or_default())
                    .into_owned()
            };
            let variables = read("environ");
            if !marks
                .iter()
                .all(|mark| variables.split('\0').any(|variable| variable == mark))
            {
                continue;
            }
            let mut ancestor = process.file_name().to_string_lossy().into_owned();
            let mut doomed = Vec::new();
            while let Some((name, parent)) = name_and_parent(&ancestor).filter(|_| doomed.len() < 4)
            {
                doomed.insert(0, std::mem::replace(&mut ancestor, parent));
                if name == "slurmstepd"
                    && name_and_parent(&ancestor).is_none_or(|(name, _)| name != "slurmstepd")
                {
                    let _ = Command::new("sh")
                        .args(["-c", &format!("kill -9 {} 2>/dev/null", doomed.join(" "))])
                        .status();
                    break;
                }
            }
        }
    }
}

fn name_and_parent(process: &str) -> Option<(String, String)> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let field = |name| {
        Some(
            status
                .lines()
                .find_map(|line| line.strip_prefix(name))?
                .trim()
                .to_owned(),
        )
    };
    field("Name:").zip(field("PPid:"))
}

impl Drop for Cluster {
    fn drop(&mut self) {
        NODES.iter().for_each(|node| self.kill_tasks_on(node));
    }
}
