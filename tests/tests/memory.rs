//! In a process of its own, because a child's peak memory starts from that of its parent.

use pc_tests::Sandbox;
use wait4::Wait4;

#[test]
fn memory_stays_within_the_budget() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town big.las --points 5M");
    let ended = sandbox
        .command("pcconv big.las out -q --extended --memory 128M --threads 16")
        .spawn()
        .and_then(|mut child| child.wait4())
        .unwrap();
    assert!(
        ended.status.success() && ended.rusage.maxrss < 128 << 20,
        "{} bytes for 190 MB of points",
        ended.rusage.maxrss
    );
}
