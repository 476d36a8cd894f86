//! Units of height and of angle, through merging, reprojection and export.

use pcconv::Options;

use crate::{
    merging::{merge, with_keys},
    support::*,
};

/// One point in UTM zone 10 on NAD83.
fn at_height(z: i32) -> Las {
    Las::new(0, 0, [[0, 0, 100 * z]])
}

fn coded(vertical: u16, las: Las) -> Las {
    with_keys(&[[1024, 1], [3072, 26910], [4096, vertical]], &[], las)
}

/// 3,937 US feet, or 1,200 m, in each way that a file can say so.
fn in_feet() -> [Las; 5] {
    let wkt_2 = r#"COMPOUNDCRS["both",PROJCRS["UTM 10N",ID["EPSG",26910]],VERTCRS["h",CS[vertical,1],
        AXIS["up",up,LENGTHUNIT["US survey foot",0.304800609601219]]]]"#;
    let mut both = with_keys(&[[1024, 1], [3072, 26910]], &[], at_height(3937));
    both.vlrs.push(("LASF_Projection", 2112, wkt_2.into()));
    [
        both,
        coded(6360, at_height(3937)),
        with_keys(
            &[[1024, 1], [3072, 26910], [4096, 5703], [4099, 9003]],
            &[],
            at_height(3937),
        ),
        Las {
            vlrs: vec![("LASF_Projection", 2112, wkt_2.into())],
            ..at_height(3937)
        },
        Las {
            vlrs: vec![(
                "LASF_Projection",
                2112,
                wkt_2.replace("0.304800609601219", "1").into(),
            )],
            ..at_height(3937)
        },
    ]
}

fn to(target: &str) -> Options {
    options(|o| o.reproject = Some(target.into()))
}

fn heights(scratch: &Scratch) -> Vec<f64> {
    scratch
        .rows(&[])
        .iter()
        .map(|row| (row[2] * 100.0).round() / 100.0)
        .collect()
}

/// Exports the dataset, and makes it again from that file.
fn through(scratch: &Scratch, name: &str, then: &Options) {
    pcconv::export(
        &scratch.dataset(),
        scratch.path(name),
        &Default::default(),
        &options(|_| {}),
    )
    .unwrap();
    pcconv::convert(&[scratch.path(name)], scratch.path("out"), then).unwrap();
}

#[test]
fn feet_and_metres_merge_only_by_reprojection() {
    for feet in in_feet() {
        let scratch = Scratch::new();
        let tiles = [
            feet,
            with_keys(&[[3072, 26910], [4099, 9001]], &[], at_height(1200)),
        ];
        assert_fails(
            merge(&scratch, &tiles, &options(|_| {})),
            &["heights", "<Reproject>"],
        );
        for (target, expected) in [
            ("EPSG:26910+6360", 3937.0),
            ("utm", 1200.0),
            ("EPSG:26910", 1200.0),
        ] {
            merge(&scratch, &tiles, &to(target)).unwrap();
            assert_eq!(heights(&scratch), [expected; 2], "{target}");
            through(&scratch, "all.las", &to("EPSG:26910"));
            assert_eq!(
                heights(&scratch),
                [1200.0; 2],
                "the export of {target} states its unit"
            );
        }
    }
}

#[test]
fn a_dataset_and_its_exports_know_the_unit_of_its_heights() {
    let stated = options(|o| o.projection = Some("EPSG:26910+6360".into()));
    let cases = in_feet().map(|las| (las, options(|_| {})));
    for (las, first) in cases.into_iter().chain([(at_height(3937), stated)]) {
        let scratch = Scratch::new();
        assert_warns(
            &merge(&scratch, &[las], &first).unwrap(),
            "heights are in another unit",
        );
        through(&scratch, "all.las", &options(|_| {}));
        through(&scratch, "all.copc.laz", &options(|_| {}));
        pcconv::convert(&[scratch.path("out")], scratch.path("out"), &to("utm")).unwrap();
        assert_eq!(heights(&scratch), [1200.0]);
    }
}

#[test]
fn heights_without_a_stated_unit_are_in_that_of_x_and_y() {
    let scratch = Scratch::new();
    let plain = with_keys(&[[1024, 1], [3072, 26910]], &[], at_height(1200));
    assert_fails(
        merge(
            &scratch,
            &[plain.clone(), coded(6360, at_height(3937))],
            &options(|_| {}),
        ),
        &["EPSG:6360"],
    );
    merge(&scratch, &[plain], &to("EPSG:26910+6360")).unwrap();
    assert_eq!(heights(&scratch), [3937.0]);

    merge(
        &scratch,
        &[coded(6360, at_height(7))],
        &options(|o| o.projection = Some("EPSG:26910".into())),
    )
    .unwrap();
    through(&scratch, "all.las", &to("utm"));
    assert_eq!(
        heights(&scratch),
        [7.0],
        "a stated CRS overrules the file's feet"
    );
}

#[test]
fn a_vertical_datum_is_carried_along_and_never_changed_in_silence() {
    let scratch = Scratch::new();
    let tiles = [coded(5703, at_height(7))];
    assert_warns(
        &merge(&scratch, &tiles, &to("EPSG:26910+5773")).unwrap(),
        "not shifted",
    );
    assert_fails(
        merge(&scratch, &tiles, &to("EPSG:26910+636")),
        &["not known"],
    );
    merge(&scratch, &tiles, &to("utm")).unwrap();
    through(&scratch, "all.copc.laz", &options(|_| {}));
    assert!(
        scratch
            .dataset()
            .metadata()
            .projection
            .ends_with("EPSG:32610+5703")
    );
}

#[test]
fn grads_are_not_degrees() {
    // Greenwich lies 2.5969213 grads west of Paris, and 50 grads are 45°.
    let las = Las {
        scale: [1e-7, 1e-7, 0.01],
        offset: [0.0; 3],
        ..Las::new(0, 0, [[-25_969_213, 500_000_000, 0]])
    };
    let scratch = Scratch::new();
    merge(
        &scratch,
        &[with_keys(&[[1024, 2], [2048, 4807]], &[], las)],
        &to("EPSG:4326"),
    )
    .unwrap();
    let row = &scratch.rows(&[])[0];
    assert!(
        row[0].abs() < 0.002 && (row[1] - 45.0).abs() < 0.002,
        "{row:?}"
    );
}
