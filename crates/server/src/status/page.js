"use strict";

const INTERVAL_MS = 2500;
const TIMEOUT_MS = 10000;

/**
 * Asks the server for a part of the page.
 * @param {string} query
 * @param {AbortSignal} signal
 * @returns {Promise<HTMLElement>}
 */
async function load(query, signal) {
  // Not a relative URL, which would take on any credentials in the page's own and be refused.
  const response = await fetch(`${location.origin}${location.pathname}?${query}`, { signal });
  if (!response.ok) throw new Error(`status ${response.status}`);
  return new DOMParser().parseFromString(await response.text(), "text/html").body;
}

/**
 * What tells a node from its siblings. The server gives a key to each part that may come and go.
 * @param {Node} node
 */
function keyOf(node) {
  const key = node instanceof Element ? (node.getAttribute("data-key") ?? node.id) : "";
  return `${node.nodeName} ${key}`;
}

/**
 * Makes the children of `shown` like those of `wanted`. Nodes are changed in place, so that the
 * reader keeps what they have selected, focused or opened.
 * @param {Element} shown
 * @param {Element} wanted
 */
function patchChildren(shown, wanted) {
  const unused = [...shown.childNodes];
  const children = [...wanted.childNodes].map((child) => {
    const index = unused.findIndex((old) => keyOf(old) === keyOf(child));
    if (index < 0) return child;
    const [old] = unused.splice(index, 1);
    if (old instanceof Text && child instanceof Text) patchText(old, child.data);
    if (old instanceof Element && child instanceof Element) patchElement(old, child);
    return old;
  });
  unused.forEach((old) => old.remove());
  children.forEach((child, index) => {
    const occupant = shown.childNodes[index] ?? null;
    if (occupant !== child) shown.insertBefore(child, occupant);
  });
}

/**
 * @param {Element} shown
 * @param {Element} wanted
 */
function patchElement(shown, wanted) {
  for (const name of shown.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    // Whether a <details> is open is for the reader to say, once it is there.
    if (name !== "open" && shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  patchChildren(shown, wanted);
}

/**
 * Replaces only what lies between the start and the end that both texts share.
 * @param {Text} shown
 * @param {string} wanted
 */
function patchText(shown, wanted) {
  const old = shown.data;
  if (old === wanted) return;
  const shorter = Math.min(old.length, wanted.length);
  let start = 0;
  while (start < shorter && old[start] === wanted[start]) start++;
  let end = 0;
  while (start + end < shorter && old.at(-1 - end) === wanted.at(-1 - end)) end++;
  shown.replaceData(start, old.length - start - end, wanted.slice(start, wanted.length - end));
}

/**
 * Keeps the live part of the page current, and says so when the server does not answer.
 * @param {HTMLElement} live
 * @param {HTMLElement} offline
 */
async function keepUpdating(live, offline) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    if (document.hidden) continue;
    try {
      patchChildren(live, await load("live=1", AbortSignal.timeout(TIMEOUT_MS)));
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
}

/**
 * @param {HTMLElement} card
 * @param {string} className
 * @param {string} text
 */
function showMessage(card, className, text) {
  const message = document.createElement("p");
  message.className = className;
  message.textContent = text;
  card.replaceChildren(message);
}

/**
 * Looks ids up without leaving the page, because an answer can wait long for the site.
 * @param {HTMLFormElement} form
 * @param {HTMLElement} card
 */
function handleLookups(form, card) {
  let lookup = new AbortController();
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    lookup.abort();
    lookup = new AbortController();
    const { signal } = lookup;

    const address = new URL(document.URL);
    new FormData(form).forEach((value, name) => address.searchParams.set(name, `${value}`));
    history.pushState(null, "", address);

    showMessage(card, "waiting", `Waiting for ${address.searchParams.get("id")}…`);
    try {
      const answer = await load(`${address.searchParams}&card=1`, signal);
      card.replaceChildren(...answer.childNodes);
    } catch {
      if (!signal.aborted) showMessage(card, "bad", "The server does not answer. Try again.");
    }
  });
  addEventListener("popstate", () => location.reload());
}

const live = document.getElementById("live");
const offline = document.getElementById("offline");
if (live && offline) keepUpdating(live, offline);

const form = document.querySelector("form");
const card = document.getElementById("card");
if (form && card) handleLookups(form, card);
