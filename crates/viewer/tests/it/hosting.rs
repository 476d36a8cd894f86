//! Sharing a depth target with a host.

use pcview::{Camera, Renderer, RendererOptions, Splat, Target, wgpu};

use crate::support::*;

fn host_texture(format: wgpu::TextureFormat) -> wgpu::TextureView {
    let [width, height] = SIZE;
    let descriptor = wgpu::TextureDescriptor {
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        format,
        size: wgpu::Extent3d {
            width,
            height,
            ..Default::default()
        },
        dimension: wgpu::TextureDimension::D2,
        view_formats: &[],
        sample_count: 1,
        mip_level_count: 1,
        label: None,
    };
    GPU.device
        .create_texture(&descriptor)
        .create_view(&Default::default())
}

#[test]
fn points_are_hidden_by_the_hosts_depth_and_write_their_own() {
    let cloud = cloud(
        [0.0; 3],
        0.5,
        &[(
            "r",
            &[
                ([22.0, 32.0, 20.0], [200, 100, 50]),
                ([42.0, 32.0, 0.0], BLUE),
            ],
        )],
    );
    let mut camera = Camera::looking_at([32.0, 32.0, 60.0], [32.0, 32.0, 0.0]);
    camera.depth_range = Some((1.0, 100.0));
    for (expansion, reversed_depth) in EXPANSIONS
        .into_iter()
        .flat_map(|expansion| [(expansion, false), (expansion, true)])
    {
        let mut options = RendererOptions::default();
        options.color_format = wgpu::TextureFormat::Rgba8UnormSrgb;
        options.depth_format = Some(wgpu::TextureFormat::Depth32Float);
        options.reversed_depth = reversed_depth;
        let [color, depth] =
            [options.color_format, options.depth_format.unwrap()].map(host_texture);
        let mut renderer = Renderer::new(&GPU.device, &GPU.queue, options);
        renderer.add_cloud(cloud.clone());
        let settings = &mut renderer.settings;
        settings.expansion = Some(expansion);
        settings.splat = Some(Splat::Square);
        settings.background = None;
        settings.min_point_size = 4.0;
        renderer.converge(&camera, SIZE);

        let matrix = glam::Mat4::from_cols_array_2d(
            &renderer
                .view(&camera, SIZE)
                .clip_from_local([32.0, 32.0, 0.0].into()),
        );
        let depth_at = |height: f32| {
            (f32::from(reversed_depth) - matrix.project_point3(glam::vec3(0.0, 0.0, height)).z)
                .abs()
        };
        // The host has drawn a floor between the two points.
        let mut encoder = GPU.device.create_command_encoder(&Default::default());
        let depth_ops = Some(wgpu::Operations {
            load: wgpu::LoadOp::Clear(depth_at(10.0)),
            ..Default::default()
        });
        let depth_stencil_attachment = Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth,
            depth_ops,
            stencil_ops: None,
        });
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            depth_stencil_attachment,
            ..Default::default()
        });
        renderer.draw(&mut encoder, &Target::new(&color).with_depth(&depth));
        GPU.queue.submit([encoder.finish()]);

        let picture = Picture::new(GPU.read_pixels(color.texture()).unwrap());
        let depths: Vec<f32> =
            bytemuck::pod_collect_to_vec(&GPU.read_pixels(depth.texture()).unwrap());
        assert_eq!(
            [picture.at(18, 32), picture.at(41, 32)],
            [[200, 100, 50], BLACK],
            "{expansion:?}"
        );
        assert!(
            (depths[32 * 64 + 18] - depth_at(20.0)).abs() < 1e-6
                && depths[32 * 64 + 41] == depth_at(10.0)
        );
        assert!((renderer.surface_at([18, 32], 0).unwrap().z - 20.0).abs() < 1e-3);
    }
}

#[test]
fn nan_is_reported_and_does_not_hang() {
    let mut headless = headless(
        &GPU,
        &cloud([0.0; 3], 0.5, &[("r", &[([32.0; 3], RED)])]),
        SIZE,
        RendererOptions::default(),
    );
    let renderer = &mut headless.renderer;
    for (x, min_spacing, points) in [(f64::NAN, 0.0, 0), (32.0, 0.0, 1), (32.0, f64::NAN, 0)] {
        renderer.settings.min_spacing = min_spacing;
        let camera = Camera::looking_at([x, 32.0, 100.0], [32.0; 3]);
        assert_eq!(
            [(); 2].map(|()| renderer.converge(&camera, SIZE).points),
            [points; 2]
        );
        assert_eq!(renderer.take_warnings().len() as u64, 1 - points);
    }
}
