//! The manual's commands run as they are printed.

use std::{fs, path::Path};

use pc_tests::{Sandbox, binary, expect, fixture, in_repository, s3::Store, start};

use crate::page::{self, visit};

const README: &str = include_str!("../../../README.md");
const TUTORIAL: &str = include_str!("../../../docs/tutorial.md");

fn shell_blocks(page: &str) -> Vec<&str> {
    let starts = page.split("```sh\n").skip(1);
    starts
        .map(|rest| rest.split("```").next().unwrap())
        .collect()
}

/// A shell that finds our programs.
fn shell(sandbox: &Sandbox, script: &str) -> std::process::Command {
    let script = format!("PATH='{}':$PATH\n{script}", binary("").display());
    let mut shell = sandbox.program("sh");
    shell.args(["-ec", &script]);
    shell
}

/// Runs a block. If it ends by serving, returns the heading of the page that a browser gets.
fn run_block(sandbox: &Sandbox, block: &str) -> Option<String> {
    if !block.contains("pcconv serve") {
        expect(shell(sandbox, block).output().unwrap(), 0);
        return None;
    }
    let script = block.replace("\npcconv serve", " --quiet\npcconv serve");
    let script = script.replace("pcconv serve", "exec pcconv serve");
    let (_server, line) = start(&mut shell(sandbox, &script));
    let url = line
        .split_whitespace()
        .find(|word| word.starts_with("http"));
    Some(heading_at(url.unwrap()))
}

fn heading_at(url: &str) -> String {
    let found = visit("text", url);
    assert!(
        found["point"].as_str().unwrap().starts_with("X "),
        "{found}"
    );
    found["heading"].as_str().unwrap().into()
}

#[test]
fn the_tutorial_takes_a_scan_to_a_page_and_into_a_bucket() {
    let mut sandbox = page::sandbox();
    let store = Store::start(&mut sandbox);
    // The programs are built already, and the fixture stands in for the download.
    let package = format!("test -f '{}'/\"$4\"/Cargo.toml", in_repository(""));
    page::fake_program(&mut sandbox, "cargo", &package);
    let download = format!("cp '{}' \"$2\"", fixture("town.laz"));
    page::fake_program(&mut sandbox, "curl", &download);

    let blocks = shell_blocks(TUTORIAL).into_iter();
    let headings: Vec<String> = blocks
        .filter_map(|block| run_block(&sandbox, block))
        .collect();
    assert_eq!(headings, ["My first scan"]);
    store.download("web/first-scan", &sandbox.path("uploaded"));
    assert!(sandbox.tree("uploaded") == sandbox.tree("site"));
}

#[test]
fn the_readmes_common_jobs_make_a_page_and_a_copc_file() {
    let sandbox = page::sandbox();
    fs::create_dir(sandbox.path("tiles")).unwrap();
    for copy in ["scan.laz", "tiles/a.laz", "tiles/b.laz"] {
        fs::copy(sandbox.path("town.laz"), sandbox.path(copy)).unwrap();
    }
    let blocks = shell_blocks(README.split("## Three common jobs").nth(1).unwrap());
    let pages = blocks.iter().filter_map(|block| run_block(&sandbox, block));
    assert_eq!(pages.count(), 1);
    assert_eq!(
        sandbox.json("pcconv info survey.copc.laz")["points"],
        120_000
    );
}

#[test]
fn every_flag_that_the_table_of_other_tools_gives_for_us_exists() {
    let help = Sandbox::default().run("pcconv --help").0;
    let rows = include_str!("../../../docs/migrating.md").lines();
    let ours = rows.filter_map(|row| row.strip_suffix(" |")?.rsplit('|').next());
    let words = ours.flat_map(|cell| cell.split([' ', '`']));
    let flags: Vec<&str> = words.filter(|word| word.starts_with('-')).collect();
    assert!(flags.len() > 15);
    for flag in flags {
        assert!(
            help.split([' ', ',', '\n']).any(|word| word == flag),
            "{flag}"
        );
    }
}

/// The name by which a link reaches a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let is_kept = |letter: &char| letter.is_alphanumeric() || matches!(letter, ' ' | '-' | '_');
    words
        .chars()
        .filter(is_kept)
        .collect::<String>()
        .replace(' ', "-")
}

fn assert_leads_somewhere(page: &Path, link: &str) {
    let (file, section) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => page.into(),
        file => page.with_file_name(file),
    };
    assert!(target.exists(), "{}: {link}", page.display());
    if !section.is_empty() {
        let text = fs::read_to_string(target).unwrap();
        let mut headings = text.lines().filter(|line| line.starts_with('#'));
        let is_there = headings.any(|heading| anchor(heading) == section);
        assert!(is_there, "{}: {link}", page.display());
    }
}

#[test]
fn every_link_within_the_manual_leads_somewhere() {
    let entries = ["", "docs"].map(|folder| fs::read_dir(in_repository(folder)).unwrap());
    let files = entries
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in files.filter(|file| file.extension().is_some_and(|end| end == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            assert_leads_somewhere(&page, link);
            checked += 1;
        }
    }
    assert!(checked > 100);
}
