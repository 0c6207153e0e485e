// Requests to the server. An answer is a series of frames: src/cli/explore/server.hpp.

const [MESSAGE, NUMBERS] = [0, 1];

/** @param {ReadableStream<Uint8Array>} body */
async function* framesOf(body) {
  const reader = body.getReader();
  /** @type {Uint8Array} */
  let spare = new Uint8Array(0);
  /** @param {number} length */
  const take = async (length) => {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length;) {
      if (spare.length === 0) {
        const { value } = await reader.read();
        if (!value) throw new TypeError("the answer broke off");
        spare = value;
      }
      const part = spare.subarray(0, length - filled);
      bytes.set(part, filled);
      filled += part.length;
      spare = spare.subarray(part.length);
    }
    return bytes.buffer;
  };
  for (;;) {
    const [kind, length] = new Uint32Array(await take(8));
    yield { kind, bytes: await take(length) };
  }
}

/**
 * Resolves to the answer's messages, merged. Any failure is its `error`.
 * @param {string} route
 * @param {object} request
 * @param {Listener} listener
 * @param {AbortSignal} [signal]
 * @param {string} [channel] the name of a channel, and the number of this request in it
 */
export async function ask(route, request, listener = {}, signal, channel = "") {
  /** @type {Answer} */
  const answer = {};
  try {
    const body = JSON.stringify(request);
    // With any other Accept, jupyter-server-proxy holds an answer back until it is complete.
    const headers = { "Accept": "text/event-stream", "X-Channel": channel };
    const response = await fetch(`api/${route}`, { method: "POST", headers, body, signal });
    if (!response.ok || !response.body) {
      return { error: (await response.text()) || response.statusText };
    }
    for await (const { kind, bytes } of framesOf(response.body)) {
      if (signal && signal.aborted) break;
      if (kind === MESSAGE) {
        const message = JSON.parse(new TextDecoder().decode(bytes));
        Object.assign(answer, message);
        if (answer.done || answer.error) break;
        if (listener.message) listener.message(message);
      } else if (kind === NUMBERS) {
        if (listener.numbers) listener.numbers(new Float64Array(bytes));
      } else {
        answer.file = bytes;
      }
    }
  } catch (error) {
    answer.error = `No answer from lyapscan (${error}). Is it still running?`;
  }
  return answer;
}

/** One request at a time. A new one drops the last, and the server then stops working on it. */
export class Channel {
  /** @param {string} route */
  constructor(route) {
    this.route = route;
    this.name = crypto.getRandomValues(new Uint32Array(2)).join("-");
    this.requests = 0;
    this.key = "";
    this.controller = new AbortController();
  }

  /** @param {object} request */
  hasAsked(request) {
    return this.key === JSON.stringify(request);
  }

  /**
   * Resolves to null if the request is dropped.
   * @param {object} request
   * @param {Listener} [listener]
   */
  async ask(request, listener) {
    this.drop();
    this.key = JSON.stringify(request);
    const { signal } = this.controller;
    const answer = await ask(
      this.route,
      request,
      listener,
      signal,
      `${this.name} ${++this.requests}`,
    );
    return signal.aborted ? null : answer;
  }

  drop() {
    this.controller.abort();
    this.controller = new AbortController();
    this.key = "";
  }
}
