"use strict";

const INTERVAL_MS = 2500;

/**
 * Replaces the live part of the page, and says whether the server answered.
 * @param {HTMLElement} live
 * @returns {Promise<boolean>}
 */
async function update(live) {
  try {
    const url = `${location.origin}${location.pathname}?live=1`;
    const response = await fetch(url, { signal: AbortSignal.timeout(10000) });
    if (!response.ok) return false;
    const parsed = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!getSelection()?.toString()) live.replaceChildren(...parsed.body.childNodes);
    return true;
  } catch {
    return false;
  }
}

/** @returns {Promise<void>} */
async function poll() {
  const live = document.getElementById("live");
  const offline = document.getElementById("offline");
  if (live && offline && !document.hidden) offline.hidden = await update(live);
  setTimeout(poll, INTERVAL_MS);
}

setTimeout(poll, INTERVAL_MS);
