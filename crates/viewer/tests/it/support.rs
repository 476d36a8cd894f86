use std::{path::Path, sync::LazyLock};

use pc_format::{Attribute, DatasetWriter, Grid, Metadata, NodeKey, ScalarType};
use pcview::{
    Aabb, Camera, Cloud, DVec3, Expansion, Gpu, Headless, RendererOptions, Settings, wgpu,
};

pub const EXPANSIONS: [Expansion; 3] = [Expansion::Forward, Expansion::Delayed, Expansion::Compute];
pub const SIZE: [u32; 2] = [64, 64];
pub const BLACK: [u8; 3] = [0; 3];
pub const RED: [u8; 3] = [255, 0, 0];
pub const BLUE: [u8; 3] = [0, 0, 255];

/// `tests/run` runs all tests on the default device, and then on each kind that this names.
pub const DEVICE_VARIABLE: &str = "PCVIEW_TEST_DEVICE";

pub static GPU: LazyLock<Gpu> = LazyLock::new(|| match std::env::var(DEVICE_VARIABLE).as_deref() {
    Ok("webgpu") => limited_gpu(wgpu::Limits::default()),
    Ok("swiftshader") => {
        let gpu = Gpu::headless(Gpu::OPTIONAL_FEATURES).unwrap();
        assert!(gpu.adapter.get_info().name.contains("SwiftShader"));
        gpu
    }
    Ok(other) => panic!("there is no kind of device '{other}'"),
    Err(_) => Gpu::headless(Gpu::OPTIONAL_FEATURES).unwrap(),
});

/// A device with these `limits` and no optional feature.
pub fn limited_gpu(limits: wgpu::Limits) -> Gpu {
    let adapter = Gpu::headless(wgpu::Features::empty()).unwrap().adapter;
    let descriptor = wgpu::DeviceDescriptor {
        required_limits: limits,
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
    Gpu::watching(adapter, device, queue)
}

/// A position relative to the cube's corner, and a colour. Intensity is its red, and class its
/// green.
pub type Point = ([f64; 3], [u8; 3]);

/// A cloud in a cube 64 wide at `corner`, with a root spacing of `spacing`.
pub fn cloud(corner: [f64; 3], spacing: f64, nodes: &[(&str, &[Point])]) -> Cloud {
    let folder = tempfile::tempdir().unwrap();
    let grid = Grid::new([0.001; 3], corner);
    let fields = [
        ("rgb", ScalarType::U16, 3),
        ("intensity", ScalarType::U16, 1),
        ("classification", ScalarType::U8, 1),
    ];
    let attributes = [Attribute::position()]
        .into_iter()
        .chain(fields.map(|(name, scalar, elements)| Attribute::new(name, scalar, elements)));
    let mut metadata = Metadata::new(
        grid,
        Aabb::new(corner, DVec3::from(corner) + 64.0),
        attributes.collect(),
    );
    metadata.spacing = spacing;
    let mut writer = DatasetWriter::create(folder.path(), metadata).unwrap();
    for (name, points) in nodes {
        let record = |&(at, [r, g, b]): &Point| {
            [
                &at.map(|c| ((c * 1000.0).round() as i32).to_le_bytes())
                    .concat()[..],
                &[r, 0, g, 0, b, 0, r, 0, g],
            ]
            .concat()
        };
        writer
            .add_node(
                name.parse::<NodeKey>().unwrap(),
                &points.iter().flat_map(record).collect::<Vec<_>>(),
            )
            .unwrap();
    }
    writer.finish().unwrap();
    // The open files outlive their names.
    Cloud::open(folder.path()).unwrap()
}

/// Looks down on the cube at the origin, one pixel a unit: pixel (x, 64 - y).
pub fn from_above() -> Camera {
    let mut camera = Camera::looking_at([32.0, 32.0, 100.0], [32.0, 32.0, 0.0]);
    camera.projection = pcview::Projection::Orthographic(64.0);
    camera
}

pub struct Picture {
    pub rgba: Vec<u8>,
}

impl Picture {
    pub fn new(rgba: Vec<u8>) -> Self {
        Self { rgba }
    }

    pub fn at(&self, x: usize, y: usize) -> [u8; 3] {
        self.rgba[(y * SIZE[0] as usize + x) * 4..][..3]
            .try_into()
            .unwrap()
    }

    pub fn count(&self, color: [u8; 3]) -> usize {
        self.rgba
            .chunks(4)
            .filter(|pixel| pixel[..3] == color)
            .count()
    }

    /// The mean difference of a channel.
    pub fn error(&self, other: &Self) -> f64 {
        self.rgba
            .iter()
            .zip(&other.rgba)
            .map(|(a, b)| f64::from(a.abs_diff(*b)))
            .sum::<f64>()
            / (self.rgba.len() as f64 * 0.75)
    }
}

pub fn headless(gpu: &Gpu, cloud: &Cloud, size: [u32; 2], options: RendererOptions) -> Headless {
    let mut headless = Headless::on(gpu.clone(), size, options).unwrap();
    headless.renderer.add_cloud(cloud.clone());
    headless.renderer.settings.background = Some(BLACK);
    headless.renderer.settings.min_spacing = 0.0;
    headless
}

pub fn render_on(
    gpu: &Gpu,
    cloud: &Cloud,
    camera: &Camera,
    change: impl FnOnce(&mut Settings),
) -> Picture {
    let mut headless = headless(gpu, cloud, SIZE, RendererOptions::default());
    change(&mut headless.renderer.settings);
    headless.renderer.converge(camera, SIZE);
    Picture::new(headless.picture().unwrap())
}

pub fn render(cloud: &Cloud, camera: &Camera, change: impl FnOnce(&mut Settings)) -> Picture {
    render_on(&GPU, cloud, camera, change)
}

/// Converts `points` as a user would, into an octree of several levels.
pub fn converted(points: &[Point]) -> Cloud {
    let folder = tempfile::tempdir().unwrap();
    let row = |([x, y, z], [r, g, b]): &Point| format!("{x:.3},{y:.3},{z:.3},{r},{g},{b}\n");
    let rows: String = points.iter().map(row).collect();
    let scan = folder.path().join("in.csv");
    std::fs::write(&scan, format!("x,y,z,r,g,b\n{rows}")).unwrap();
    pcconv::convert(&[scan], folder.path().join("out"), &Default::default()).unwrap();
    Cloud::open(folder.path().join("out")).unwrap()
}

/// Converts a town of `points` into `folder`.
pub fn town(folder: &Path, points: u64, extended: bool) -> Cloud {
    let mut options = pcconv::Options::default();
    options.extended = extended;
    options.overwrite = true;
    let scan = folder.with_extension("las");
    pcconv::synthesize(pcconv::Scene::Town, &scan, points, 1, &options).unwrap();
    pcconv::convert(&[scan], folder, &options).unwrap();
    Cloud::open(folder).unwrap()
}
