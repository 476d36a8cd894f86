//! The side panel.

use egui::{Label, TextEdit, Ui};

use super::{appearance, streaming};
use crate::app::{
    scene::{Origin, Scene},
    tools::Tools,
    ui::{
        text::{grouped, names_of, short_name},
        widgets::{Starts, removable, section},
    },
    workspace::Workspace,
};

pub fn show(ui: &mut Ui, workspace: &mut Workspace, tools: &mut Tools) {
    egui::ScrollArea::vertical()
        .auto_shrink(false)
        .show(ui, |ui| {
            section(ui, "Clouds", Starts::Open, |ui| {
                show_clouds(ui, &mut workspace.scene)
            });
            for tool in tools.iter_mut() {
                tool.show_results(ui, workspace);
            }
            section(ui, "Appearance", Starts::Open, |ui| {
                workspace.change_settings(|scene| appearance::show(ui, scene))
            });
            if !workspace.scene.classes().is_empty() {
                section(ui, "Classes", Starts::Collapsed, |ui| {
                    appearance::show_classes(ui, &mut workspace.scene)
                });
            }
            for tool in tools.iter_mut() {
                tool.show_settings(ui, workspace);
            }
            section(ui, "Streaming", Starts::Collapsed, |ui| {
                workspace.change_settings(|scene| streaming::show(ui, scene))
            });
            section(ui, "Views", Starts::Collapsed, |ui| {
                show_views(ui, &mut workspace.scene)
            });
        });
}

fn show_clouds(ui: &mut Ui, scene: &mut Scene) {
    for index in (0..scene.clouds().len()).rev() {
        let origin = &scene.origins()[index];
        let name = names_of(origin.sources());
        let text = match origin {
            Origin::Whole(_) => format!(
                "{name}, {} points",
                grouped(scene.clouds()[index].dataset().metadata().points)
            ),
            Origin::Preview(unconverted) => {
                format!("Preview of {name}, {} points", grouped(unconverted.points))
            }
        };
        let label = Label::new(text).truncate();
        if removable(ui, |ui| _ = ui.add(label)) {
            scene.remove_cloud(index);
        }
    }
    scene.missing.retain(|source| {
        !removable(ui, |ui| {
            _ = ui.weak(format!("{}, not opened", short_name(&source.location)))
        })
    });
}

fn show_views(ui: &mut Ui, scene: &mut Scene) {
    let mut chosen = None;
    scene.views.retain_mut(|view| {
        !removable(ui, |ui| {
            if ui.button("Go").clicked() {
                chosen = Some(view.clone());
            }
            ui.add(TextEdit::singleline(&mut view.name).desired_width(150.0));
        })
    });
    if let Some(view) = chosen {
        scene.show_view(&view);
    }
    ui.horizontal(|ui| {
        if ui.button("Keep this view").clicked() {
            let name = format!("View {}", scene.views.len() + 1);
            scene.views.push(scene.current_view(name));
        }
        let record = ui
            .toggle_value(&mut scene.is_recording, "Record path")
            .on_hover_text("Saved with the views, for pcview bench --camera-path");
        if record.clicked() && scene.is_recording {
            scene.path.clear();
        }
    });
}
