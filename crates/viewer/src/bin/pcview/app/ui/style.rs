//! Colours and spacing.

use egui::Color32;

pub const INK: Color32 = Color32::from_gray(235);
pub const SHADE: Color32 = Color32::from_black_alpha(175);
pub const SELECTION: Color32 = Color32::from_rgb(90, 200, 255);

pub fn card() -> egui::Frame {
    egui::Frame::new()
        .fill(Color32::from_black_alpha(215))
        .corner_radius(5)
        .inner_margin(8)
}

pub fn restyle(style: &mut egui::Style) {
    style.spacing.slider_width = 96.0;
    style.spacing.button_padding = egui::vec2(7.0, 2.0);
    style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(185);
    // A blinking cursor would redraw an idle window twice a second.
    style.visuals.text_cursor.blink = false;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_focused_text_field_lets_the_window_rest() {
        let context = egui::Context::default();
        let mut text = String::new();
        context.all_styles_mut(restyle);
        let delays = (0..5).map(|second| {
            let input = egui::RawInput {
                time: Some(second.into()),
                focused: true,
                ..Default::default()
            };
            let mut output = context.run_ui(input, |ui| {
                let field = ui.text_edit_singleline(&mut text);
                if second == 0 {
                    field.request_focus();
                }
                assert!(field.has_focus());
            });
            output.textures_delta.clear();
            output.viewport_output[&egui::ViewportId::ROOT].repaint_delay
        });
        assert_eq!(delays.collect::<Vec<_>>()[4], std::time::Duration::MAX);
    }
}
