//! One job's script, and the flags with which sbatch gets it.

use std::path::Path;

use npleap_study::{Error, Resources, Result, shell_word};

use super::flags::UserFlags;
use super::records::Step;
use super::shell_out::clusters_flag;

#[derive(Clone, Debug)]
pub(super) enum Job {
    Prepare,
    /// Task i is shard `offset + i`. `tasks` is as `--array` takes it.
    Array {
        tasks: String,
        offset: u32,
    },
    Report,
}

impl Job {
    pub fn step(&self) -> Step {
        match self {
            Self::Prepare => Step::Prepare,
            Self::Array { .. } => Step::Shard,
            Self::Report => Step::Report,
        }
    }
}

/// What all jobs of a submission have in common.
#[derive(Clone, Debug)]
pub(super) struct Template<'a> {
    /// The absolute paths of the run and of the binary.
    pub dir: String,
    pub program: String,
    pub fingerprint: &'a str,
    pub shards: u32,
    pub resources: &'a Resources,
    pub flags: UserFlags,
    /// Whether the shards may run the study's commands.
    pub allows_commands: bool,
}

impl Template<'_> {
    pub fn name(&self, step: Step) -> String {
        format!("npleap-{:.8}-{}", self.fingerprint, step.name())
    }

    /// A backslash in a file name switches off all of sbatch's replacements, such as the job's id.
    fn script_opens_log(&self) -> bool {
        self.dir.contains('\\')
    }

    pub fn script(&self, job: &Job) -> String {
        let (program, dir) = (shell_word(&self.program), shell_word(&self.dir));
        let mut script = String::from("#!/bin/sh\n");
        if self.script_opens_log() {
            let step = job.step().name();
            script += &format!("exec >>{dir}/slurm/{step}-\"$SLURM_JOB_ID\".log 2>&1\n");
        }
        let command = match job {
            Job::Prepare => format!("resume {dir} --prepare-only"),
            Job::Array { offset, .. } => format!(
                "resume {dir} --shard \"$((SLURM_ARRAY_TASK_ID + {offset}))/{}\" --no-report{}",
                self.shards,
                if self.allows_commands {
                    " --allow-commands"
                } else {
                    ""
                }
            ),
            Job::Report => format!("report {dir}"),
        };
        script + &format!("exec {program} {command} --threads \"${{SLURM_CPUS_PER_TASK:-1}}\"\n")
    }

    fn log(&self, job: &Job) -> String {
        if self.script_opens_log() {
            return "/dev/null".into();
        }
        let id = if job.step() == Step::Shard {
            "%A_%a"
        } else {
            "%j"
        };
        format!(
            "{}/slurm/{}-{id}.log",
            self.dir.replace('%', "%%"),
            job.step().name()
        )
    }

    pub fn arguments(
        &self,
        job: &Job,
        dependency: Option<String>,
        clusters: Option<&str>,
    ) -> Vec<String> {
        let resources = self.resources;
        let cpus = match job {
            Job::Report => 1,
            Job::Prepare | Job::Array { .. } => resources.cpus.unwrap_or(1),
        };
        let fixed = [
            "--parsable",
            "--nodes=1",
            "--ntasks=1",
            "--requeue",
            "--open-mode=append",
            "--kill-on-invalid-dep=yes",
        ];
        let mut arguments = Vec::from(fixed.map(String::from));
        arguments.push(format!("--output={}", self.log(job)));
        arguments.push(format!("--cpus-per-task={cpus}"));
        for (flag, value) in [
            ("partition", &resources.partition),
            ("account", &resources.account),
            ("time", &resources.time),
            ("mem", &resources.memory),
        ] {
            if let Some(value) = value {
                arguments.push(format!("--{flag}={value}"));
            }
        }
        if let Job::Array { tasks, .. } = job {
            arguments.push(format!("--array={tasks}"));
        }
        // sbatch keeps only the last --dependency, so the user's is joined to ours.
        let mut conditions = Vec::from_iter(dependency);
        conditions.extend(self.flags.dependency.clone());
        if !conditions.is_empty() {
            arguments.push(format!("--dependency={}", conditions.join(",")));
        }
        arguments.extend(clusters_flag(clusters));
        arguments.extend(self.flags.others.iter().cloned());
        // The name comes last, since it is how this run's jobs are recognised.
        arguments.push(format!("--job-name={}", self.name(job.step())));
        arguments
    }
}

pub(super) fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path).map_err(|error| Error::io("find", path, &error))?;
    whole.into_os_string().into_string().map_err(|_| {
        Error::Request(format!(
            "{} is not valid UTF-8; use another path",
            path.display()
        ))
    })
}
