//! Text as people, Windows and spreadsheets write it.

use crate::support::*;

/// The rows, with coordinates rounded to well below their last decimal.
pub fn read(
    bytes: impl AsRef<[u8]>,
    columns: Option<&str>,
    names: &[&str],
) -> (Vec<Vec<f64>>, pcconv::Summary) {
    let scratch = Scratch::new();
    let options = options(|o| {
        o.columns = columns.map(|columns| columns.split(',').map(Into::into).collect())
    });
    let summary = scratch
        .convert("in", &bytes, &options)
        .unwrap_or_else(|e| panic!("{e}\n{}", String::from_utf8_lossy(bytes.as_ref())));
    (
        scratch
            .rows(names)
            .into_iter()
            .map(|row| {
                row.into_iter()
                    .map(|value| (value * 1e6).round() / 1e6)
                    .collect()
            })
            .collect(),
        summary,
    )
}

#[test]
fn every_spelling_gives_the_same_points() {
    let plain = "x,y,z,intensity\n500000.125,5000000.5,-1.25,7\n500001.001,5000002,3,900\n";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{plain}")
            .encode_utf16()
            .flat_map(to_bytes)
            .collect::<Vec<u8>>()
    };
    let mut spellings: Vec<Vec<u8>> = vec![
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ];
    spellings.push(b"Rechtswert;Hochwert;H\xf6he;Intensit\xe4t\r\n500.000,125;5.000.000,5;-1,25;7\r\n;;;\r\n500001,001;5000002;3;900;\r\n\x1a".into());
    let texts = [
        plain.into(),
        format!("\u{feff}{plain}").replace('\n', "\r"),
        format!("sep=;\nSurvey of 3 May 2026\n\n{}", plain.replace(',', ";")),
        plain.replace(',', "\t").replace('.', ","),
        plain.replace(',', " | "),
        plain.replace(',', ", ").replace("\n5", "\n# note\n\n5"),
        format!("//{}", plain.replace(',', "   ").replacen('\n', "\n2\n", 1).to_uppercase()),
        plain.replace("x,y,z,intensity\n", ""),
        plain.replace("\n500001", "\nx,y,z,intensity\n500001"),
        "Scalar_Intensity,\"Northing (m)\",Elevation [m],EASTING\n,m,m,m\n7,\"5000000,5\",\"-1,25\",\"500000,125\"\n9e2,5000002,+3,\"500001,001\"".into(),
    ];
    for bytes in spellings.into_iter().chain(texts.map(String::into_bytes)) {
        let (rows, summary) = read(&bytes, None, &["intensity"]);
        assert_eq!(
            rows,
            [
                [500_000.125, 5_000_000.5, -1.25, 7.0],
                [500_001.001, 5_000_002.0, 3.0, 900.0]
            ],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
        assert_eq!((summary.scale, summary.warnings), ([0.001; 3], vec![]));
    }
}

#[test]
fn columns_without_names_are_guessed_only_when_clear() {
    assert_eq!(
        read("1.5 2 3 10 20 30", None, &["rgb"]).0,
        [[1.5, 2.0, 3.0, 10.0, 20.0, 30.0]]
    );
    assert_eq!(
        read("1.5 2 3 0 0 1", None, &["NormalZ"]).0,
        [[1.5, 2.0, 3.0, 1.0]]
    );
    assert_eq!(
        read("1.5 2 3 0.5 10 20 30", None, &["intensity", "rgb"]).0[0][3..],
        [0.5, 10.0, 20.0, 30.0]
    );
    assert_eq!(
        read("1.5 2 3 10 20 30 900", None, &["intensity", "rgb"]).0[0][3..],
        [900.0, 10.0, 20.0, 30.0]
    );
    assert_eq!(
        read(
            "1,20.5,10.5,3,oak\n2,21.5,11.5,4,\"ash, old\"",
            Some("id,y,x,z,skip"),
            &["id"]
        )
        .0,
        [[10.5, 20.5, 3.0, 1.0], [11.5, 21.5, 4.0, 2.0]]
    );
    for text in [
        "1.5 2 3 10 20 30 40",
        "1.5 2 3 4 5",
        "1 20.5 10.5 3\n2 21.5 11.5 4",
        "9001,20.5,10.5,3.5\n1,21.5,11.5,4.5",
        "1.5 2 3 CTRL\n2.5 2 3\n3.5 2 3",
        "7,500,5400,101.5\n8,510,5400,102.5",
        "2\n1 20.5 10.5 3\n2 21.5 11.5 4",
        "a,b,c\n1,2,3",
        "x,y\n1,2",
        "P1 1.5 2 3",
        "x,y,z\n1,2,3,4",
    ] {
        assert_fails(
            Scratch::new().convert("in.txt", text, &options(|_| {})),
            &["in.txt", "<Columns>"],
        );
    }
}

#[test]
fn decimal_commas_between_spaces_are_not_separators() {
    let rows = read("1030,42 152,17 318,82\n500033,67 5400115,16 309", None, &[]).0;
    assert_eq!(
        rows,
        [[1030.42, 152.17, 318.82], [500_033.67, 5_400_115.16, 309.0]]
    );
}

#[test]
fn rows_with_remarks_are_no_titles() {
    for (text, columns) in [
        (
            "x y z code\n1.5 2 3 CTRL A\n2.5 2 3 GND\n3.5 2 3 GND\n4.5 2 3 GND",
            None,
        ),
        (
            "x y z code\n1.5 2 3 OAK\n2.5 2 3 TOP BANK\n3.5 2 3 TOP BANK\n4.5 2 3 TOP BANK",
            None,
        ),
        (
            "Origin,9,9,9,metres\nname,x,y,z\nA,1.5,2,3\nB,2.5,2,3\nC,3.5,2,3\nD,4.5,2,3",
            None,
        ),
        (
            "1.5,2,3,100\n2.5,2,3\n3.5,2,3,100\n4.5,2,3,100",
            Some("x,y,z,skip"),
        ),
        (
            "1.5,2,3,CTRL\n2.5,2,3\n3.5,2,3\n4.5,2,3",
            Some("x,y,z,skip"),
        ),
        (
            "x,y,z,code\n1.5,2,3,TREE\n2.5,2,3,\n3.5,2,3,\n4.5,2,3,",
            None,
        ),
        (
            "x,y,z,code\n1.5,2,3,TREE\n2.5,2,3,\n3.5,2,3,\n4.5,2,3,",
            Some("x,y,z,skip"),
        ),
        (
            "class,x,y,z\ntree,1.5,2,3\nroad,2.5,2,3\n,3.5,2,3\nroad,4.5,2,3",
            None,
        ),
    ] {
        let (rows, summary) = read(text, columns, &[]);
        assert_eq!(rows, [1.5, 2.5, 3.5, 4.5].map(|x| [x, 2.0, 3.0]), "{text}");
        assert_eq!(
            summary.warnings.len(),
            usize::from(columns.is_none()),
            "{text}"
        );
    }
    for (first, doubt) in [
        ("1.5 2 3 CTRL A", "was read as a point"),
        ("1.5 2 3", "1 row(s) lack a field"),
    ] {
        let (rows, summary) = read(
            format!("{first}\n2.5 2 3 GND\n3.5 2 3 GND"),
            Some("x,y,z,skip"),
            &[],
        );
        assert_eq!(rows, [1.5, 2.5, 3.5].map(|x| [x, 2.0, 3.0]));
        assert_warns(&summary, doubt);
    }
}

#[test]
fn a_bad_row_is_reported_with_its_line() {
    let long = format!("{}1 2 x\n", "1.5 2 3\n".repeat(250_000));
    let wide = format!("1 2 3\n{}", "4".repeat(70_000));
    for (text, line) in [
        ("x,y,z\n1,2,3\n\n4,oops,6\n7,8,9", "line 4"),
        ("1,oops,3\n4,5,6\n7,8,9", "line 1"),
        ("x,y,z\n1\n4,5,6\n7,8,9\n1,2", "line 5"),
        ("x y z\n1 2\n4 5 6\n7 8 9", "line 2"),
        ("x;y;z\r\n1;2;3\r\n4;;6\r\n", "line 3"),
        ("1 2 3\n4 5 6\n7 8 9 1\n", "line 3"),
        ("x,y,z\n#DIV/0!,2,3\n4,5,6", "line 2"),
        ("x,y,z,class\n1,2,3,4\n1,2,3,oak", "line 3"),
        (
            "id x y z code\nP1 1 2 3 OAK\nCP 2 1 2 3 NAIL\nP3 1 2 3 OAK",
            "line 3",
        ),
        (&long, "line 250001"),
        (&wide, "line 2"),
    ] {
        assert_fails(
            Scratch::new().convert("in.csv", text, &options(|_| {})),
            &["in.csv", line],
        );
    }
}

#[test]
fn what_cannot_be_kept_is_warned_of() {
    let (rows, summary) = read(
        "name,x,y,z,depth\nA,1,2,3,\nB,nan,nan,nan,1\nC,4,5,6,0.1",
        None,
        &["depth"],
    );
    assert!(rows.len() == 2 && rows[0][3].is_nan() && rows[1][3] == 0.1);
    assert_warns(&summary, "'name' holds text");
    assert_warns(&summary, "1 row(s) have no position");
    assert_warns(
        &read("0.0000001 0 0\n9000.0000001 0 0", None, &[]).1,
        "largest shift",
    );
    assert_warns(&read("1,234;2,345;3,456", None, &[]).1, "decimal marks");
    let (rows, summary) = read("Northing,Easting,Height,Elevation\n2,1,1.8,103", None, &[]);
    assert_eq!(rows, [[1.0, 2.0, 103.0]]);
    assert_warns(&summary, "'Height' could be z too");
    assert_eq!(read("X,Y,Z,Height\n1,2,3,4", None, &[]).1.warnings, [""; 0]);
    assert_warns(
        &read(
            "id,x,y,z\n#1,1,2,3\n2,4,5,6\n#3,7,8,9\n# 4 notes",
            None,
            &[],
        )
        .1,
        "2 line(s) that look like points",
    );
    let (rows, summary) = read("x,y,z,r,g,b\n1,2,3,0.2,1.001,0", None, &["rgb"]);
    assert_eq!(rows[0][3..], [13_107.0, 65_535.0, 0.0]);
    assert_warns(&summary, "cut off at 1");
}

#[test]
fn pts_has_blocks_and_signed_intensity() {
    let pts = "2\n1.5 2 3 -2048 1 2 3\n2.5 2 3 7 4 5 6\n1\n3.5 2 3 2047 7 8 9\n";
    let rows = read(pts, None, &["intensity", "scan index", "rgb"]).0;
    assert_eq!(
        [&rows[0][3..], &rows[2][3..]],
        [[-2048.0, 0.0, 1.0, 2.0, 3.0], [2047.0, 1.0, 7.0, 8.0, 9.0]]
    );
    assert_warns(
        &read(pts.replacen('2', "1", 1), None, &[]).1,
        "says 1 points, but 2 follow",
    );
    assert_fails(
        Scratch::new().convert("in.pts", "3\n1 2 3\n4 5 6", &options(|_| {})),
        &["truncated"],
    );
    torment("in.pts", pts.as_bytes(), 1);
    torment(
        "in.csv",
        b"\xef\xbb\xbfTitle\nx;y;z;r;g;b\n1,5;2;3;4;5;6\n\"2,5\";2;3;4;5;6\n",
        1,
    );
}

#[test]
fn ptx_has_poses_scans_and_empty_cells() {
    let scan = |x: u32| {
        format!(
            "2\n1\n{x} 20 30\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n{x} 20 30 1\n0 0 0 0.5\n1 2 3 0.25 9 8 7\n"
        )
    };
    let scratch = Scratch::new();
    let ptx = scan(10) + &scan(50);
    scratch.convert("in.ptx", &ptx, &options(|_| {})).unwrap();
    assert_eq!(
        scratch.rows(&["scan index", "intensity", "rgb"]),
        [
            [8.0, 21.0, 33.0, 0.0, 0.25, 9.0, 8.0, 7.0],
            [48.0, 21.0, 33.0, 1.0, 0.25, 9.0, 8.0, 7.0]
        ]
    );
    assert_eq!(
        scratch.dataset().metadata().scans[1].origin,
        Some([50.0, 20.0, 30.0].into())
    );
    // A text file cut inside its last point can still look whole.
    let whole = torment("in.ptx", ptx.as_bytes(), 1);
    assert!(
        whole
            .iter()
            .all(|length| (length - 1) % scan(10).len() >= scan(10).len() - 17),
        "{whole:?}"
    );
}

/// Threads outline a large file in spans of 8 MiB, each from a guess at where a line starts.
#[test]
fn blocks_and_line_numbers_carry_across_the_spans_of_a_large_file() {
    const BLOCK_ROWS: usize = 70_000;
    for end in ["\n", "\r\n", "\r", "\n\n\n\n\n\n\n\n\n\n\n\n"] {
        let mut text = String::new();
        for block in 0..5 {
            text += &format!("{BLOCK_ROWS}{end}");
            for row in 0..BLOCK_ROWS {
                text += &format!("{block}.000000000000 {row}.000000000000 1.000000000000{end}");
            }
        }
        let scratch = Scratch::new();
        let summary = scratch.convert("a.pts", &text, &options(|_| {})).unwrap();
        assert_eq!((summary.points, summary.warnings), (350_000, vec![]));
        let rows = scratch.rows(&["scan index"]);
        assert!(rows.iter().all(|row| row[0] == row[3]), "{end:?}");

        let lines = 5 * (1 + BLOCK_ROWS) * end.replace("\r\n", "\n").len();
        assert_fails(
            scratch.convert("a.pts", text + "1.5 oops 2.5\n", &options(|_| {})),
            &[&format!("line {}: 'oops'", lines + 1)],
        );
    }
}
