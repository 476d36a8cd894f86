// The requests for a dataset's files. potree-core hides their failures, so they are explained here.

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 8000;

/** Trying again would not help. */
class Fault extends Error {}

/**
 * @param {Response} response
 * @param {string} name
 * @param {boolean} isRange
 */
function check(response, name, isRange) {
  const { status } = response;
  if (status === 408 || status === 429 || status >= 500) throw new Error(`HTTP ${status}`);
  const isPage = response.headers.get("Content-Type")?.startsWith("text/html");
  if (!response.ok || (isPage && status === 200)) {
    const answer = response.ok ? "a web page" : `HTTP ${status}`;
    throw new Fault(
      `The server answered ${answer} for ${name}. Upload the whole folder of this page, ` +
        "allow everyone to read it, and load the page again.",
    );
  }
  if (isRange && response.headers.has("Content-Encoding")) {
    throw new Fault(`The server compresses ${name}, which rules out streaming. Have it served as it is.`);
  }
}

export class Requests {
  /** The version of each file when it first answered. @type {Map<string, string>} */
  #versions = new Map();
  /** @type {(fault: Fault) => void} */
  #fail = () => {};
  /** It is rejected once a request has failed for good. @type {Promise<never>} */
  fault = new Promise((_, reject) => (this.#fail = reject));
  /** Whether the last attempt failed, and will be repeated. */
  isInTrouble = false;

  /** @param {string} name */
  getUrl = async (name) => new URL(name, location.href).href;

  /**
   * It never fails, so that potree-core does not ask again with every frame.
   * @param {RequestInfo | URL} url
   * @param {RequestInit} [init]
   * @returns {Promise<Response>}
   */
  fetch = async (url, init) => {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      try {
        const response = await this.#attempt(String(url), new Headers(init?.headers).get("Range"));
        this.isInTrouble = false;
        return response;
      } catch (error) {
        if (error instanceof Fault) return new Promise(() => this.#fail(error));
        this.isInTrouble = true;
        await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random() / 2)));
      }
    }
  };

  /**
   * @param {string} url
   * @param {string | null} range
   */
  async #attempt(url, range) {
    const name = url.slice(url.lastIndexOf("/") + 1);
    // A browser's cache would take the ranges of one file one at a time.
    const response = await fetch(url, { headers: range ? { Range: range } : {}, cache: "no-store" });
    this.#checkVersion(response, name);
    check(response, name, range !== null);
    if (range && response.status !== 206) {
      await response.body?.cancel();
      throw new Fault(
        "This server ignores Range requests, which streaming needs. Use one that supports them, " +
          "as “pcconv serve”, nginx and S3 do, but not Python’s http.server.",
      );
    }
    return new Response(await response.arrayBuffer());
  }

  /**
   * @param {Response} response
   * @param {string} name
   */
  #checkVersion({ ok, status, headers }, name) {
    const version = headers.get("ETag")?.replace(/^W\//, "") ?? headers.get("Last-Modified") ?? "";
    const first = this.#versions.get(name);
    if (first !== undefined && (ok ? first !== version : status === 416)) {
      throw new Fault("The point cloud was replaced on the server. Load the page again.");
    }
    if (ok) this.#versions.set(name, version);
  }
}
