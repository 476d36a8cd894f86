//! Shows a dataset to others: a web page for it, and a server to try that page on.

mod html;
mod libraries;
mod page;
#[cfg(feature = "serve")]
mod serve;
mod tour;

pub use page::{Page, PageOptions};
pub(crate) use page::{check_page, write_page};
#[cfg(feature = "serve")]
pub use serve::{ServeOptions, Server};
