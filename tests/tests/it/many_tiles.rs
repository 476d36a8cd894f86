//! A thousand files, under the usual limit on open ones.

use std::{fs, process::Command};

use pc_tests::{Sandbox, binary, expect};

#[test]
fn both_programs_open_a_thousand_tiles() {
    let sandbox = Sandbox::default();
    fs::write(sandbox.path("in.xyz"), "0 0 0\n1 0 1\n0 1 1\n").unwrap();
    let run = |line: &str| {
        let (program, arguments) = line.split_once(' ').unwrap();
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("ulimit -n 1024 && exec \"$0\" {arguments} --json"),
        ]);
        shell.arg(binary(program)).current_dir(sandbox.path(""));
        let output = shell.env("PCVIEW_CACHE", sandbox.path("cache")).output();
        serde_json::from_str::<serde_json::Value>(&expect(output.unwrap(), 0).0).unwrap()
    };
    for ending in ["las", "copc.laz"] {
        sandbox.run(&format!("pcconv in.xyz -o one.{ending}"));
        fs::create_dir(sandbox.path(ending)).unwrap();
        for number in 0..1100 {
            let tile = sandbox.path(format!("{ending}/{number}.{ending}"));
            fs::copy(sandbox.path(format!("one.{ending}")), tile).unwrap();
        }
        assert_eq!(
            run(&format!("pcconv {ending} -o out/ --overwrite"))["points"],
            3300
        );
        for tiles in [ending.into(), format!("{ending}/*")] {
            let report = run(&format!("pcview render {tiles} -o a.png --size 32x32"));
            assert_eq!(report["points"], 3300, "{tiles}");
        }
    }
}
