// Three conveniences. Every page works without them.
"use strict";

const POLL_MILLISECONDS = 3000;

/** `/` goes to the search box. */
function offerSearchKey() {
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof Element && event.target.matches("input, textarea, select");
    if (event.key === "/" && !isTyping && !event.ctrlKey && !event.metaKey && !event.altKey) {
      event.preventDefault();
      document.getElementById("search")?.focus();
    }
  });
}

/** The demo's link has its token after the `#`, which no server is sent. Signing in stays a choice. */
function fillInToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  const input = document.getElementById("token");
  if (token && input instanceof HTMLInputElement) {
    history.replaceState(null, "", location.pathname + location.search);
    input.value = token;
    input.form?.querySelector("button")?.focus();
  }
}

/**
 * The list of events in another copy of the log's page, or null if that has none.
 * @param {string} url
 * @returns {Promise<HTMLElement | null>}
 */
async function fetchList(url) {
  const html = await (await fetch(url)).text();
  return new DOMParser().parseFromString(html, "text/html").getElementById("live");
}

/**
 * A filter can be slow, so it is run again only once the shortest page says that the log has grown.
 * @param {HTMLElement} list
 * @returns {Promise<boolean>} whether the log answered
 */
async function refresh(list) {
  const shortest = await fetchList("log?up_to=1");
  if (shortest?.dataset.head === list.dataset.head) {
    return true;
  }
  const fresh = shortest && (await fetchList(location.href));
  if (fresh && !list.contains(document.activeElement)) {
    list.dataset.head = fresh.dataset.head;
    list.replaceChildren(...fresh.childNodes);
  }
  return fresh !== null;
}

async function followLog() {
  const [list, follow, status] = ["live", "follow", "following"].map((id) => document.getElementById(id));
  while (list && status && follow instanceof HTMLInputElement) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    if (follow.checked && !document.hidden) {
      const hasAnswered = await refresh(list).catch(() => false);
      status.textContent = hasAnswered ? "" : "This list may be out of date. Reload the page to see why.";
    }
  }
}

offerSearchKey();
fillInToken();
followLog();
