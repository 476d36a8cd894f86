// Loads the page's modules, or says why that cannot work. This is not a module itself, because a
// browser refuses those on file://.
{
  /** @param {string} text */
  const giveUp = (text) => {
    const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
    notice.textContent = text;
    notice.hidden = false;
  };

  if (location.protocol === "file:") {
    giveUp(
      "A browser cannot stream a point cloud from a file on the disk. " +
        "Run “pcconv serve” on this page’s folder, or upload the folder to a web server.",
    );
  } else {
    import("./main.js").then(
      (page) => page.show().catch((error) => giveUp(String(error.message ?? error))),
      () =>
        giveUp(
          "The page’s scripts cannot be loaded. Check the connection, and that the folder " +
            "“pcconv-page” was uploaded with this page.",
        ),
    );
  }
}
