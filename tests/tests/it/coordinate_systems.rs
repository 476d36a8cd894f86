//! Hundreds of projected systems, in every spelling, against the positions that PROJ gives.
//!
//! `PC_CRS_TABLE` names another table, such as that of the whole registry. With `--nocapture`, the
//! test prints its counts.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use pc_tests::{Sandbox, expect, fixture, in_repository, python};
use pcconv::{ErrorKind, Options, Summary, WarningCode};
use serde_json::json;

const TOLERANCE: f64 = 0.01;
/// For places where PROJ applies no datum shift, but one that is meant for nearby is known.
const FARTHEST_SHIFT: f64 = 1000.0;
const LEAST_SYSTEMS: usize = 200;
const METRES_A_DEGREE: f64 = 111_700.0;

/// A row of the table.
struct System {
    code: u32,
    point: [f64; 2],
    /// Its longitude and latitude on WGS 84.
    place: [f64; 2],
    /// The names of the datum shifts that gave them, and their accuracy in metres.
    operations: String,
    accuracy: Option<f64>,
}

impl System {
    fn parse(line: &str) -> Self {
        let cells: Vec<&str> = line.split(';').collect();
        let number = |column: usize| cells[column].parse::<f64>().unwrap();
        Self {
            code: cells[0].parse().unwrap(),
            point: [number(1), number(2)],
            place: [number(3), number(4)],
            accuracy: Some(number(5)).filter(|&metres| metres >= 0.0),
            operations: cells[6].into(),
        }
    }

    fn metres_from(&self, [longitude, latitude]: [f64; 2]) -> f64 {
        let east = (longitude - self.place[0] + 180.0).rem_euclid(360.0) - 180.0;
        let east = east * latitude.to_radians().cos();
        METRES_A_DEGREE * east.hypot(latitude - self.place[1])
    }

    fn has_operations_of(&self, summary: &Summary) -> bool {
        let shifts = self.operations.split(" + ");
        let theirs = shifts.filter(|name| !name.is_empty() && !name.starts_with("Ballpark"));
        let ours = summary.operations.iter().map(|step| step.name.as_str());
        ours.clone()
            .any(|name| name.ends_with("as the CRS states it"))
            || ours.eq(theirs)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    /// Within the tolerance.
    Agrees,
    /// By another operation than PROJ's, and as near as the two claim to be.
    OtherOperation,
    /// Further off, with a warning that says so.
    Warned,
    Refused,
    Wrong,
}

/// The systems of each verdict, for each thing that is checked.
#[derive(Default)]
struct Tally(BTreeMap<String, BTreeMap<Verdict, BTreeSet<u32>>>);

impl Tally {
    fn add(&mut self, check: &str, verdict: Verdict, system: &System) {
        let verdicts = self.0.entry(check.into()).or_default();
        verdicts.entry(verdict).or_default().insert(system.code);
    }

    fn has_refused(&self, system: &System) -> bool {
        let mut refused = self
            .0
            .values()
            .filter_map(|verdicts| verdicts.get(&Verdict::Refused));
        refused.any(|codes| codes.contains(&system.code))
    }

    fn assert_right(&self) {
        for (check, verdicts) in &self.0 {
            for (verdict, codes) in verdicts {
                let first: Vec<_> = codes.iter().take(25).collect();
                println!("{check}: {verdict:?} {}, from {first:?}", codes.len());
            }
        }
        for (check, verdicts) in &self.0 {
            assert_eq!(verdicts.get(&Verdict::Wrong), None, "{check}");
            assert!(verdicts[&Verdict::Agrees].len() >= LEAST_SYSTEMS, "{check}");
        }
    }
}

fn options(sandbox: &Sandbox) -> Options {
    let mut options = Options::default();
    options.overwrite = true;
    options.threads = Some(1);
    options.grids = vec![sandbox.path("")];
    options
}

fn is_doubted(summary: &Summary) -> bool {
    let doubts = [WarningCode::DoubtfulDatumShift, WarningCode::MissingGrid];
    doubts
        .iter()
        .any(|code| summary.warning_codes.contains(code))
}

fn reproject(file: &Path, system: &System, sandbox: &Sandbox) -> Verdict {
    let mut options = options(sandbox);
    options.reproject = Some("EPSG:4326".into());
    let summary = match pcconv::convert(&[file], sandbox.path("out.csv"), &options) {
        Ok(summary) => summary,
        Err(error) if error.kind() == ErrorKind::Unsupported => return Verdict::Refused,
        Err(error) => panic!("{error}"),
    };
    let text = fs::read_to_string(sandbox.path("out.csv")).unwrap();
    let mut cells = text.lines().nth(1).unwrap().split(',');
    let error = system.metres_from([(); 2].map(|()| cells.next().unwrap().parse().unwrap()));
    let accuracies = summary.operations.iter().map(|step| step.accuracy);
    let claimed: Option<f64> = accuracies.chain([system.accuracy]).sum();
    if error < TOLERANCE {
        Verdict::Agrees
    } else if system.has_operations_of(&summary) {
        Verdict::Wrong
    } else if error < claimed.map_or(FARTHEST_SHIFT, |claimed| 2.0 * claimed) {
        Verdict::OtherOperation
    } else if is_doubted(&summary) {
        Verdict::Warned
    } else {
        Verdict::Wrong
    }
}

/// What a dataset of one system tells Potree.
struct Told<'a> {
    system: &'a System,
    projection: String,
    is_doubted: bool,
}

/// Converts all spellings together, which only one CRS allows.
fn merge<'a>(system: &'a System, sandbox: &Sandbox) -> pcconv::Result<Told<'a>> {
    let folder = sandbox.path(format!("in/{}", system.code));
    let summary = pcconv::convert(&[folder], sandbox.path("out"), &options(sandbox))?;
    let dataset = pc_format::Dataset::open(sandbox.path("out"))?;
    Ok(Told {
        system,
        projection: dataset.metadata().projection.clone(),
        is_doubted: is_doubted(&summary),
    })
}

/// Where proj4js puts each system's point, given its `projection`.
fn places_in_potree(datasets: &[Told], sandbox: &Sandbox) -> Vec<Option<[f64; 2]>> {
    let points = datasets.iter().map(
        |Told {
             system, projection, ..
         }| {
            json!({"projection": projection, "x": system.point[0], "y": system.point[1]})
        },
    );
    let points = serde_json::Value::from_iter(points);
    fs::write(sandbox.path("points.json"), points.to_string()).unwrap();
    let mut node = Command::new("node");
    node.arg(in_repository("tests/web/place.js"))
        .stdin(fs::File::open(sandbox.path("points.json")).unwrap());
    let printed = expect(node.output().unwrap(), 0).0;
    let places: Vec<serde_json::Value> = serde_json::from_str(&printed).unwrap();
    let parse = |place| serde_json::from_value(place).ok();
    places.into_iter().map(parse).collect()
}

fn check_reading(systems: &[System], sandbox: &Sandbox, tally: &mut Tally) {
    for system in systems {
        let folder = sandbox.path(format!("in/{}", system.code));
        for file in folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let spelling = file.file_stem().unwrap().to_string_lossy();
            tally.add(&spelling, reproject(&file, system, sandbox), system);
        }
    }
}

fn check_projections(systems: &[System], sandbox: &Sandbox, tally: &mut Tally) {
    let mut datasets = Vec::new();
    for system in systems {
        let merged = merge(system, sandbox);
        let verdict = match merged {
            Ok(_) => Verdict::Agrees,
            Err(_) if tally.has_refused(system) => Verdict::Refused,
            Err(_) => Verdict::Wrong,
        };
        tally.add("merging", verdict, system);
        datasets.extend(merged);
    }
    for (told, place) in datasets.iter().zip(places_in_potree(&datasets, sandbox)) {
        let system = told.system;
        let allowed = system.accuracy.map(|claimed| 2.0 * claimed);
        let verdict = match place.map(|place| system.metres_from(place)) {
            _ if told.projection.is_empty() => Verdict::Refused,
            Some(error) if error < TOLERANCE => Verdict::Agrees,
            Some(_) if told.is_doubted => Verdict::Warned,
            Some(error) if error < allowed.unwrap_or(FARTHEST_SHIFT) => Verdict::OtherOperation,
            _ => Verdict::Wrong,
        };
        tally.add("proj4js", verdict, system);
    }
}

fn check_written_wkt(systems: &[System], sandbox: &Sandbox, tally: &mut Tally) {
    fs::create_dir(sandbox.path("written")).unwrap();
    let mut written = Vec::new();
    for system in systems {
        let keys = sandbox.path(format!("in/{}/keys.las", system.code));
        let copc = sandbox.path(format!("written/{}.copc.laz", system.code));
        let summary = pcconv::convert(&[keys], copc, &options(sandbox)).unwrap();
        written.push((system, summary.warnings.is_empty()));
    }
    let printed = python("check_wkt.py", &[&sandbox.path("written")]);
    for (system, was_silent) in written {
        let verdict = match printed.lines().any(|code| code == system.code.to_string()) {
            false => Verdict::Agrees,
            true if was_silent => Verdict::Wrong,
            true => Verdict::Warned,
        };
        tally.add("written WKT", verdict, system);
    }
}

#[test]
fn every_spelling_is_read_and_written_as_proj_has_it() {
    let table = std::env::var_os("PC_CRS_TABLE").map(PathBuf::from);
    let table = table.unwrap_or_else(|| fixture("crs-positions.csv").into());
    let text = fs::read_to_string(&table).unwrap();
    let systems: Vec<System> = text.lines().skip(1).map(System::parse).collect();
    let sandbox = Sandbox::default();
    python("spell_crs.py", &[&table, &sandbox.path("in")]);

    let mut tally = Tally::default();
    check_reading(&systems, &sandbox, &mut tally);
    check_projections(&systems, &sandbox, &mut tally);
    check_written_wkt(&systems, &sandbox, &mut tally);
    tally.assert_right();
}
