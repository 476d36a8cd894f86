//! A host with its own device, camera and targets draws a mesh among the points.
//!
//!     cargo run --release -p pcview --no-default-features --example embed -- DATASET OUT.png

use pcview::{Cloud, Gpu, Renderer, RendererOptions, Target, wgpu};

const SIZE: [u32; 2] = [1280, 720];
const COLOR: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8UnormSrgb;
const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

/// An octahedron, with `MATRIX` and `RADIUS` to be filled in.
const MESH: &str = "
struct Corner { @builtin(position) position: vec4f, @location(0) light: f32 }

@vertex fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let signs = vec3f(vec3u(index / 3u) >> vec3u(0u, 1u, 2u) & vec3u(1u)) * 2.0 - 1.0;
    let corner = signs * vec3f(vec3u(index % 3u) == vec3u(0u, 1u, 2u));
    return Corner(mat4x4f(MATRIX) * vec4f(corner * RADIUS, 1.0), 0.55 + 0.2 * dot(signs, vec3f(-0.8, -0.4, 0.9)));
}

@fragment fn fragment(corner: Corner) -> @location(0) vec4f {
    return vec4f(vec3f(0.1, 0.5, 1.0) * corner.light, 1.0);
}";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, dataset, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: embed DATASET OUT.png".into());
    };
    let gpu = Gpu::headless(Gpu::OPTIONAL_FEATURES)?;
    let [color, depth] = [COLOR, DEPTH].map(|format| {
        gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: SIZE[0],
                height: SIZE[1],
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
        })
    });
    let [color_view, depth_view] =
        [&color, &depth].map(|texture| texture.create_view(&Default::default()));

    // The renderer learns the host's formats, and leaves the clearing to it.
    let mut options = RendererOptions::default();
    options.color_format = COLOR;
    options.depth_format = Some(DEPTH);
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, options);
    renderer.settings.background = None;
    let cloud = Cloud::open(dataset)?;
    let bounds = cloud.bulk_bounds();
    renderer.add_cloud(cloud);

    // Both must agree on the near and far planes. An interactive host calls `prepare` each frame.
    let mut camera = pcview::overview(renderer.clouds(), SIZE);
    camera.depth_range = Some((0.01 * bounds.size().length(), 10.0 * bounds.size().length()));
    renderer.converge(&camera, SIZE);
    let clip_from_mesh = renderer
        .view(&camera, SIZE)
        .clip_from_local(bounds.center());
    let mesh = mesh_pipeline(
        &gpu.device,
        clip_from_mesh,
        0.25 * bounds.size().max_element(),
    );

    let mut encoder = gpu.device.create_command_encoder(&Default::default());
    let sky = wgpu::Operations {
        load: wgpu::LoadOp::Clear(wgpu::Color {
            r: 0.7,
            g: 0.8,
            b: 0.9,
            a: 1.0,
        }),
        ..Default::default()
    };
    let depth_ops = Some(wgpu::Operations {
        load: wgpu::LoadOp::Clear(1.0),
        ..Default::default()
    });
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &color_view,
            depth_slice: None,
            resolve_target: None,
            ops: sky,
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth_view,
            depth_ops,
            stencil_ops: None,
        }),
        ..Default::default()
    });
    pass.set_pipeline(&mesh);
    pass.draw(0..24, 0..1);
    drop(pass);
    renderer.draw(
        &mut encoder,
        &Target::new(&color_view).with_depth(&depth_view),
    );
    gpu.queue.submit([encoder.finish()]);

    Ok(image::save_buffer(
        output,
        &gpu.read_pixels(&color)?,
        SIZE[0],
        SIZE[1],
        image::ColorType::Rgba8,
    )?)
}

fn mesh_pipeline(
    device: &wgpu::Device,
    matrix: [[f32; 4]; 4],
    radius: f64,
) -> wgpu::RenderPipeline {
    let numbers = matrix
        .as_flattened()
        .iter()
        .map(|number| format!("{number:?}"))
        .collect::<Vec<_>>()
        .join(", ");
    let source = MESH
        .replace("MATRIX", &numbers)
        .replace("RADIUS", &format!("{radius:?}"));
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(COLOR.into())],
        }),
        primitive: Default::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}
