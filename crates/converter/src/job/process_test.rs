//! Proves that tasks share nothing, by running each in a process of its own on a folder of blobs.

use std::{env, fs, path::Path, process::Command};

use pc_format::{
    Encoding, Metadata, potree2,
    storage::{Folder, Storage},
};
use serde::{Deserialize, Serialize};

use super::{identity::Identity, tree::describe_tree};
use crate::{
    Converter, Inputs, Method, Monitor, OctreeOptions, PotreeOptions, Scene, WriteOptions,
    blob::{BlobName, get_json, put_json},
    index::{BuildContext, NodeLayout, Sampling, Task, Worker, list_tasks},
    output::{Contents, OctreeFormat, copc::Copc, potree::Potree},
    partition::{Plan, Space, partition},
    transform::{Cloud, Recipe, with_cloud},
};

const TEST: &str = "job::process_test::tasks_in_processes_of_their_own_give_the_bytes_of_threads";
const FOLDER_VARIABLE: &str = "PCCONV_TEST_TASK_FOLDER";

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Format {
    Plain,
    Brotli,
    Copc,
}

impl Format {
    fn get(self) -> Box<dyn OctreeFormat> {
        match self {
            Self::Plain => Box::new(Potree::default()),
            Self::Brotli => Box::new(Potree {
                encoding: Encoding::Brotli,
                ..Potree::default()
            }),
            Self::Copc => Box::new(Copc),
        }
    }
}

/// All that a process is told.
#[derive(Serialize, Deserialize)]
struct Order<P, T> {
    format: Format,
    sampling: Sampling,
    plan: P,
    task: T,
}

fn run_one_task(folder: &Path) {
    let storage = Folder::new(folder);
    let Order::<Plan, Task> {
        format,
        sampling,
        plan,
        task,
    } = get_json(&storage, "order").unwrap();
    let metadata = Metadata::new(plan.cube.grid(), plan.cube.bounds(), plan.attributes);
    let monitor = &Monitor::default();
    let encoder = format.get().encoder(&metadata, monitor).unwrap();
    let context = BuildContext {
        stride: metadata.record_size(),
        encoder: &*encoder,
        keeps_nodes_apart: false,
        storage: &storage,
        monitor,
    };
    Worker::new(sampling).run(&task, &context).unwrap();
}

/// Writes the index into `folder`, and returns the file of nodes.
fn build_in_processes(cloud: &mut Cloud, format: Format, job: u32, folder: &Path) -> Vec<u8> {
    let monitor = &Monitor::default();
    let storage = Folder::new(folder);
    let properties = format.get().properties();
    let space = Space {
        memory: 0,
        spill_file: &folder.join(BlobName::Points.to_string()),
    };
    let mut plan = partition(cloud, properties.cube_fit, &space, monitor)
        .unwrap()
        .plan;
    let mut metadata = describe_tree(cloud, &plan, &OctreeOptions::default()).unwrap();
    metadata.encoding = properties.encoding;
    let tasks = list_tasks(std::mem::take(&mut plan.parts), properties.chain_depth);
    assert!(tasks.iter().filter(|task| task.is_subtree()).count() >= 4);

    // In another order than the threads', wherever the dependencies allow one.
    let subtrees = tasks.iter().rev().filter(|task| task.is_subtree());
    for task in subtrees.chain(tasks.iter().filter(|task| !task.is_subtree())) {
        let sampling = Sampling {
            leaf_points: properties.leaf_points(metadata.points),
            method: Method::Poisson,
            cube: plan.cube,
            spacing: metadata.spacing,
        };
        put_json(
            &storage,
            "order",
            &Order {
                format,
                sampling,
                plan: &plan,
                task,
            },
        )
        .unwrap();
        let mut process = Command::new(env::current_exe().unwrap());
        let ended = process
            .args(["--exact", TEST])
            .env(FOLDER_VARIABLE, folder)
            .output()
            .unwrap();
        assert!(
            ended.status.success(),
            "{}",
            String::from_utf8_lossy(&ended.stdout)
        );
    }

    let index = format
        .get()
        .index(
            &Contents {
                cloud,
                metadata: &metadata,
                corridor: None,
                monitor,
            },
            job,
        )
        .unwrap();
    let layout = NodeLayout::new(&tasks, index.head_size(), &storage).unwrap();
    let frame = index.write(&layout, &layout.totals, &storage).unwrap();
    let nodes = |task: &Task| {
        storage
            .require(&BlobName::Nodes(task.number).to_string())
            .unwrap()
            .read_all(u64::MAX)
            .unwrap()
    };
    [
        frame.head,
        tasks.iter().flat_map(nodes).collect(),
        frame.tail,
    ]
    .concat()
}

#[test]
fn tasks_in_processes_of_their_own_give_the_bytes_of_threads() {
    if let Some(folder) = env::var_os(FOLDER_VARIABLE) {
        return run_one_task(folder.as_ref());
    }
    let scratch = tempfile::tempdir().unwrap();
    let scan = scratch.path().join("town.las");
    let converter = Converter::default();
    converter
        .synthesize(Scene::Town, &scan, 600_000, 1, WriteOptions::default())
        .unwrap();
    let inputs = Inputs::new([&scan]);

    for format in [Format::Plain, Format::Brotli, Format::Copc] {
        let properties = format.get().properties();
        let crate::output::NodeFiles::One(nodes_file) = properties.node_files else {
            unreachable!()
        };
        let [by_threads, by_processes] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let [by_threads, by_processes] = [by_threads.path(), by_processes.path()];
        let options = PotreeOptions {
            encoding: properties.encoding,
            ..PotreeOptions::default()
        };
        match format {
            Format::Copc => {
                converter.to_copc(&inputs, by_threads.join(nodes_file), &options.octree)
            }
            _ => converter.to_potree(&inputs, by_threads, &options),
        }
        .unwrap();

        let job = Identity::new(&inputs.list, &inputs, &properties, &options.octree).portable;
        let recipe = Recipe {
            inputs: &inputs,
            needs_origins: false,
            target: crate::transform::Target::Potree,
            monitor: &converter.monitor,
        };
        let nodes = with_cloud(inputs.list.clone(), &recipe, |cloud| {
            Ok(build_in_processes(cloud, format, job, by_processes))
        });
        assert!(nodes.unwrap() == fs::read(by_threads.join(nodes_file)).unwrap());
        for name in [potree2::HIERARCHY_FILE, potree2::METADATA_FILE] {
            assert!(
                fs::read(by_threads.join(name)).ok() == fs::read(by_processes.join(name)).ok(),
                "{name}"
            );
        }
    }
}
