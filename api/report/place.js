// The reader's place: what is looked up, the span of time, the tab, and each table's page and order.
// It is kept in the address, so that Back, a reload and a bookmark all return to it.
"use strict";

/** Texts by name, as the address has them. `find` and `reason` are the question. */
let place = {};
let savingPlace = null;
/** Where the reader was before typing a name. Each further letter replaces the lookup, and starts from there. */
let typedOver = null;

function addressOf(parts) {
  const given = Object.entries(parts).filter(([, text]) => text);
  return `#${new URLSearchParams(given)}`.replaceAll("%3A", ":");
}

const placeAt = (address) => Object.fromEntries(new URLSearchParams(address.slice(1)));

/** A link asks a question, which by default is to find its own text. */
function link(text, question = { find: text }) {
  return text ? Object.assign(element(null, "a", text), { href: addressOf(question) }) : "";
}

/** The address follows a moment later, since browsers refuse to change it as often as a drag would. */
function remember(changes) {
  Object.assign(place, changes);
  typedOver = null;
  clearTimeout(savingPlace);
  savingPlace = setTimeout(savePlace, 200);
}

function savePlace() {
  clearTimeout(savingPlace);
  history.replaceState({ scrollY }, "", addressOf(place));
}

/** For `showTable` and `showPages`. */
const memoryOf = (table) => ({
  recall: (key) => place[`${table}.${key}`],
  note: (key, text) => remember({ [`${table}.${key}`]: text }),
});

/** Calls `show` at once and at each new place, with whether its question is newly asked. */
function followPlaces(field, show) {
  let wholePlan = null; // the place at which the reader last left it
  let typing = null;

  function arrive(isNew) {
    if (!typing) field.value = place.find ?? "";
    show(isNew);
    scrollTo(0, history.state?.scrollY ?? 0);
  }

  function ask(question, isTyped) {
    const origin = (isTyped && typedOver) || place;
    const isNewEntry = origin === place;
    if (isNewEntry) savePlace();
    if (!origin.find) wholePlan = origin;
    // The span, the tab and the orders go along. Pages, lanes and the chosen contact belong to what was found before.
    const carried = Object.entries(origin).filter(([name]) => /^(from|to|follow|tab|.*\.sort)$/.test(name));
    place = question.find || !wholePlan ? { ...question, ...Object.fromEntries(carried) } : { ...wholePlan };
    history[isNewEntry ? "pushState" : "replaceState"](null, "", addressOf(place));
    arrive(Boolean(question.find));
    savePlace();
    typedOver = isTyped ? origin : null;
  }

  function returnToAddress() {
    clearTimeout(savingPlace);
    place = placeAt(location.hash);
    typedOver = null;
    arrive(false);
  }

  field.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => {
      ask({ find: field.value.trim() && field.value }, true);
      typing = null;
    }, 200);
  };
  addEventListener("click", (event) => {
    const anchor = event.target.closest("a");
    if (!anchor || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    ask(placeAt(anchor.hash), false);
  });
  addEventListener("popstate", returnToAddress);
  history.scrollRestoration = "manual"; // the browser would scroll before the page is filled
  if (field.value && !location.hash) field.oninput(); // typed while the plan was opening
  returnToAddress();
}
