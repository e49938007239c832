// Requests to the service. The token goes in a header, which is why the stream is read with fetch:
// EventSource could only carry it in the address.

import { redraw, state } from "./store.js";

const TIMEOUT_MS = 20_000;

async function request(path, { body, signal = AbortSignal.timeout(TIMEOUT_MS) } = {}) {
  const headers = { "Content-Type": "application/json" };
  if (state.token) headers.Authorization = `Bearer ${asHeader(state.token)}`;
  const answer = await fetch(path, {
    method: body ? "POST" : "GET",
    headers,
    body: JSON.stringify(body),
    signal,
  });
  if (answer.ok) return answer;
  const refusal = await answer.json().catch(() => ({}));
  throw Object.assign(new Error(refusal.detail ?? `HTTP ${answer.status}`), {
    status: answer.status,
    code: refusal.code,
  });
}

// A header holds bytes, so any other character has to be spelt in UTF-8.
const asHeader = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** A list gives its parameter once for each item. */
function address(path, query) {
  if (!query) return path;
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  return `${path}?${new URLSearchParams(pairs)}`;
}

export const get = async (path, query) => (await request(address(path, query))).json();
export const post = async (path, body, timeoutMs = TIMEOUT_MS) =>
  (await request(path, { body, signal: AbortSignal.timeout(timeoutMs) })).json();

/** A plain link could not carry the token. */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await (await request(address(path, query), { signal: null })).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}

/** Yield each server-sent event as [name, data]. */
export async function* events(path, query, signal) {
  const answer = await request(address(path, query), { signal });
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const blocks = (unfinished + read.value).split("\n\n");
    unfinished = blocks.pop();
    for (const block of blocks) {
      const parts = /^event: (\w+)\ndata: (.*)$/s.exec(block);
      if (parts) yield [parts[1], JSON.parse(parts[2])];
    }
  }
}

/**
 * Return a function for panels, which gives the latest answer about a subject and asks again when the question
 * has changed. One request runs at a time, and `pauseMs` passes before the next about the same subject.
 */
export function latestAnswer(ask, pauseMs) {
  let last = {};
  let busy = false;
  return (subject, question) => {
    const asked = JSON.stringify(question);
    const same = last.subject === subject;
    const waited = Date.now() - last.at_ms >= (last.fault ? 3000 : pauseMs);
    if (!busy && (!same || (waited && (asked !== last.asked || last.fault)))) {
      busy = true;
      ask(question)
        .then(
          (answer) => ({ answer }),
          (fault) => ({ fault }),
        )
        .then((outcome) => {
          last = { subject, asked, question, at_ms: Date.now(), ...outcome };
          busy = false;
          redraw();
        });
    }
    return same ? last : {};
  };
}
