//! Points that come from a program, and not from a file.

use pc_format::storage::{Memory, Storage};
use pcconv::{Converter, DVec3, Dataset, Error, Grid, Inputs, Points, PotreeOptions};

use crate::support::*;

fn batch(positions: &[[i32; 3]]) -> pcconv::Result<Points> {
    let grid = Grid::new([0.01; 3], [5e5, 5e6, 0.0]);
    let world: Vec<DVec3> = positions.iter().map(|&steps| grid.world(steps)).collect();
    let ids: Vec<u32> = positions.iter().map(|steps| steps[0] as u32).collect();
    Points::from_positions(grid, &world)?.with_column("id", &ids)
}

fn convert(inputs: &Inputs, scratch: &Scratch, name: &str) -> Vec<(String, u32)> {
    Converter::default()
        .to_potree(inputs, scratch.path(name), &PotreeOptions::default())
        .unwrap();
    checksums(&scratch.path(name))
}

#[test]
fn points_in_one_piece_or_in_batches_give_the_same_dataset() {
    let scratch = Scratch::new();
    let positions = terrain(250_000, 90_000, 1);
    let [mut whole, mut batched] = [Inputs::default(), Inputs::default()];
    whole.add_points("field", batch(&positions).unwrap());
    batched
        .add_batches("field", positions.chunks(7777).map(batch), scratch.path(""))
        .unwrap();
    assert_eq!(
        convert(&whole, &scratch, "out"),
        convert(&batched, &scratch, "batched")
    );

    let rows = scratch.rows(&["id"]);
    assert_eq!(rows.len(), 250_000);
    assert!(
        rows.iter()
            .all(|row| ((row[0] - 5e5) * 100.0).round() == row[3])
    );
}

#[test]
fn a_batch_that_fails_or_differs_is_an_error() {
    let scratch = Scratch::new();
    let add = |second| {
        Inputs::default().add_batches("field", [batch(&[[1, 2, 3]]), second], scratch.path(""))
    };
    assert_fails(
        add(Err(Error::damaged("sensor", "it fell over"))),
        &["sensor"],
    );
    assert_fails(
        add(batch(&[[1, 2, 3]]).unwrap().with_column("more", &[1u8])),
        &["field", "after point 1"],
    );
}

#[test]
fn a_dataset_in_memory_is_an_input() {
    let scratch = Scratch::new();
    scratch
        .convert("in.xyz", "1 2 3\n4 5 6", &options(|_| {}))
        .unwrap();
    let memory = Memory::default();
    for (name, _) in checksums(&scratch.path("out")) {
        memory
            .put(
                &name,
                &std::fs::read(scratch.path("out").join(&name)).unwrap(),
            )
            .unwrap();
    }
    let mut inputs = Inputs::default();
    inputs.add_dataset(Dataset::from_storage(memory).unwrap());
    Converter::default()
        .export(&inputs, scratch.path("back.csv"), Default::default())
        .unwrap();
    assert_eq!(
        std::fs::read_to_string(scratch.path("back.csv")).unwrap(),
        "x,y,z\n1,2,3\n4,5,6\n"
    );
}

#[cfg(feature = "las")]
#[test]
fn a_reader_of_the_las_crate_gives_what_its_file_gives() {
    let scratch = Scratch::new();
    let file = scratch.write(
        "in.laz",
        Las::new(3, 5, terrain(130_000, 90_000, 1)).bytes(true),
    );
    let mut inputs = Inputs::default();
    inputs
        .add_las(
            "in.laz",
            &mut las::Reader::from_path(&file).unwrap(),
            scratch.path(""),
        )
        .unwrap();
    convert(&inputs, &scratch, "out");
    let verdict = pcconv::verify(scratch.path("out"), &[file], &options(|_| {})).unwrap();
    assert!(
        verdict.points == 130_000 && verdict.faults.is_empty() && verdict.notes.is_empty(),
        "{verdict:?}"
    );
}
