// What Streamlit has no setting for. It runs once in a tab.
(() => {
  if (window.lrpd) return;
  window.lrpd = true;
  document.cookie = "VISITOR_COOKIE; path=/; max-age=34560000; samesite=strict";

  // A change of settings rewrites the link. Only a change of page is a step in the history.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) =>
    new URL(url, location).pathname === location.pathname
      ? history.replaceState(state, title, url)
      : push(state, title, url);

  // A click that leaves a field sends its text to the server. A download or a page link must
  // wait for the run that this starts, or the file is of the old text and the new text is lost.
  const HELD = "[data-testid=stDownloadButton] button, a[data-testid$=Link]";
  const NO_RUN_CAME = 3000;
  const run = () => document.querySelector("[data-run]")?.dataset.run;
  let typed = false;
  let sent = { run: null, at: 0 };
  const send = () => { typed = false; sent = { run: run(), at: Date.now() }; };
  const listen = (type, listener) => addEventListener(type, listener, true);
  listen("input", ({ target }) => {
    if (target.matches("textarea, [type=text]:not([role=combobox]), [type=number]")) typed = true;
    else send();
  });
  // A date is typed in parts, which fire no input event, and is sent when the last one is left.
  const isDate = (element) => element?.matches("[data-testid=stDateInput] [role=spinbutton]");
  listen("focusout", ({ relatedTarget }) => typed && !isDate(relatedTarget) && send());
  listen("keydown", ({ key, target, ctrlKey, metaKey }) => {
    if (isDate(target) && /^(\d|Backspace|Delete|ArrowUp|ArrowDown)$/.test(key)) typed = true;
    if (typed && key === "Enter" && (!target.matches("textarea") || ctrlKey || metaKey)) send();
  });

  const isUnheard = () => sent.run === run() && Date.now() - sent.at < NO_RUN_CAME;
  const mustWait = (element) => isUnheard() || element?.matches("[data-stale=true] button");
  listen("click", async (event) => {
    let element = event.target.closest?.(HELD);
    if (!element || event.ctrlKey || event.metaKey) return;
    if (typed) document.activeElement.blur();
    if (!mustWait(element)) return;
    event.preventDefault();
    event.stopPropagation();
    const { textContent } = element;
    while (mustWait(element)) {
      await new Promise((resolve) => setTimeout(resolve, 30));
      if (element?.isConnected) continue;
      element = [...document.querySelectorAll(HELD)].find((it) => it.textContent === textContent);
    }
    element?.click();
  });

  // The server's answer to a new rank takes the browser several renders. Until it is there, the
  // figures are those of the curve's fit at that rank, which came with the page.
  let frame;
  const preview = () => {
    cancelAnimationFrame(frame);
    const rank = document.querySelector(".st-key-rank input")?.value;
    const known = document.querySelector("[data-figures]")?.dataset;
    const isAwaited = rank && known && rank !== known.rank;
    const texts = isAwaited ? JSON.parse(known.figures)[rank] : null;
    document.querySelectorAll(".st-key-figures [data-testid=stMetricValue]").forEach((it, place) => {
      if (!texts) delete it.dataset.preview;
      else if (it.dataset.preview !== texts[place]) it.dataset.preview = texts[place];
    });
    const mark = document.querySelector(".chart-mark");
    if (rank && mark && mark.textContent !== `Rank ${rank}`) {
      mark.style.setProperty("--x", rank);
      mark.firstChild.textContent = `Rank ${rank}`;
    }
    if (isAwaited) frame = requestAnimationFrame(preview);
  };
  new MutationObserver(preview).observe(document, { subtree: true, attributeFilter: ["aria-valuetext"] });
})();
