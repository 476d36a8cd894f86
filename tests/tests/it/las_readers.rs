//! Our LAZ in LASzip and in lazrs, for every point format.

use pc_core::random::Random;
use pc_tests::{Sandbox, python};

fn write(format: u8, sandbox: &Sandbox) {
    let mut builder = las::Builder::from((1, 4));
    builder.point_format = las::point::Format::new(format).unwrap();
    builder.point_format.extra_bytes = 3;
    let format = builder.point_format;
    let header = builder.into_header().unwrap();
    let mut writer = las::Writer::from_path(sandbox.path("in.las"), header).unwrap();
    let mut random = Random::new(1);
    for number in 0..300 {
        let mut value = || random.bits() as u16;
        let point = las::Point {
            x: number.into(),
            intensity: value(),
            gps_time: format.has_gps_time.then(|| value().into()),
            color: format
                .has_color
                .then(|| las::Color::new(value(), value(), value())),
            nir: format.has_nir.then(&mut value),
            waveform: format.has_waveform.then(|| las::raw::point::Waveform {
                byte_offset_to_waveform_data: value().into(),
                ..Default::default()
            }),
            extra_bytes: vec![value() as u8; 3],
            ..Default::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.close().unwrap();
}

#[test]
fn every_point_format_opens_with_the_same_records() {
    let sandbox = Sandbox::default();
    for format in 0..=10 {
        write(format, &sandbox);
        sandbox.run("pcconv in.las -o out.laz --overwrite");
        python(
            "check_las.py",
            &[&sandbox.path("in.las"), &sandbox.path("out.laz")],
        );
    }
}
