// Text from the analysed code reaches the page only as text nodes and attribute values.
"use strict";

const PARTS = ["effects", "writes", "reads", "raises", "unknown", "latent", "assumes", "calls"];
const HEADINGS = {
  effects: "Effects",
  writes: "Writes",
  reads: "Reads",
  raises: "Raises",
  unknown: "Unknown calls",
  latent: "Runs of its parameters",
  assumes: "Assumes",
  calls: "Calls",
};
const VERDICTS = {
  pure: "no write, no effect, and no read of state that changes",
  impure: "writes, has an effect, or reads state that changes",
  unknown: "nothing impure was seen, but a call is unresolved",
};
const CARDS = {
  "0": "never returns",
  "1": "always the same result",
  "01": "the same result or an exception",
  "1+": "always returns, but the result varies",
  "N": "the result varies, or it raises",
};
const YIELDS = { "0": "nothing", "1": "one item", "01": "at most one item", "1+": "at least one item", "N": "any number of items" };
const FILTERS = ["search", "verdict", "effect"];
const PAGE_ROWS = 150;
const LISTED_FACTS = 30;
const NONE = -1;

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

// Rounded, but never to none or all.
function percent(part, whole) {
  const share = Math.round((100 * part) / (whole || 1));
  return `${part > 0 && part < whole ? Math.min(Math.max(share, 1), 99) : share}%`;
}

function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const span = (className, ...children) => element("span", { class: className }, ...children);
const code = (...children) => element("code", {}, ...children);

// The data, as `page.py` packs it.

const data = JSON.parse(byId("data").textContent);
const strings = data.strings;
const lists = data.lists.map((list) => list.map((index) => strings[index]));
const byKey = new Map();
const functions = data.functions.map((row) => {
  const [name, path, line, verdict, result, card, yields, terminates, parts, chains, witnessCount] = row;
  const fn = {
    name: strings[name],
    path: strings[path],
    verdict: strings[verdict],
    result: strings[result],
    card: strings[card],
    yields: strings[yields],
    line,
    terminates,
    chains,
    witnessCount,
  };
  PARTS.forEach((part, index) => (fn[part] = lists[parts[index]]));
  fn.text = `${fn.name} ${fn.path}`.toLowerCase();
  // A property and its setter share a name.
  fn.key = byKey.has(fn.name) ? `${fn.name}@${fn.path}:${line}` : fn.name;
  byKey.set(fn.key, fn);
  return fn;
});

function witnessesOf(fn, kind) {
  const found = new Map();
  for (let at = 0; at < fn.chains.length; at += 3) {
    if (strings[fn.chains[at]] === kind) found.set(strings[fn.chains[at + 1]], fn.chains[at + 2]);
  }
  return found;
}

function* stepsFrom(link) {
  for (; link !== NONE; link = data.links[2 * link + 1]) {
    const at = 3 * data.links[2 * link];
    const [path, line, message] = data.steps.slice(at, at + 3);
    yield { place: path === NONE ? "" : `${strings[path]}:${line}`, message: strings[message] };
  }
}

function packageTree() {
  const make = (label, path) => ({ label, path, children: new Map(), total: 0, pure: 0, impure: 0, unknown: 0 });
  const count = (node, fn) => {
    node.total += 1;
    node[fn.verdict] += 1;
  };
  const top = make("All", "");
  for (const fn of functions) {
    let node = top;
    count(node, fn);
    for (const part of fn.path.split("/")) {
      if (!node.children.has(part)) node.children.set(part, make(part, node.path ? `${node.path}/${part}` : part));
      node = node.children.get(part);
      count(node, fn);
    }
  }
  return top;
}

// The state is kept in the address, so that a view can be linked to and Back works.

let state = {};

function addressOf(changes) {
  return "#" + new URLSearchParams(Object.entries({ ...state, ...changes }).filter(([, value]) => value));
}

function link(changes, ...children) {
  const anchor = element("a", { href: addressOf(changes) }, ...children);
  // The filters may have changed since the link was made.
  for (const type of ["focus", "pointerdown", "click"]) {
    anchor.addEventListener(type, () => (anchor.href = addressOf(changes)));
  }
  return anchor;
}

const covers = (parent, child, separator) => child === parent || child.startsWith(parent + separator);

function termTest(term) {
  const [part, ...rest] = term.split(":");
  if (!rest.length || !PARTS.includes(part)) return (fn) => fn.text.includes(term);
  const wanted = rest.join(":");
  const known = new Map(); // Many functions share one list.
  return (fn) => {
    if (!known.has(fn[part])) known.set(fn[part], fn[part].some((fact) => fact.toLowerCase().includes(wanted)));
    return known.get(fn[part]);
  };
}

function matching() {
  const terms = (state.search ?? "").toLowerCase().match(/(?:[^\s"]|"[^"]*"?)+/g) ?? [];
  const tests = terms.map((term) => termTest(term.replaceAll('"', "")));
  if (state.verdict) tests.push((fn) => fn.verdict === state.verdict);
  if (state.effect) tests.push((fn) => fn.effects.some((label) => covers(state.effect, label, ".")));
  if (state.package) tests.push((fn) => covers(state.package, fn.path, "/"));
  return functions.filter((fn) => tests.every((test) => test(fn)));
}

// Packages

function bar(node) {
  const label = Object.keys(VERDICTS).map((verdict) => `${number(node[verdict])} ${verdict}`).join(", ");
  const whole = element("span", { class: "bar", role: "img", "aria-label": label, title: label });
  for (const verdict of Object.keys(VERDICTS)) whole.appendChild(span(verdict)).style.flexGrow = node[verdict];
  return whole;
}

function packageItem(node, open) {
  const share = span(node.total && node.pure === node.total ? "share pure" : "share", percent(node.pure, node.total));
  const label = element("span", { class: "label", title: node.path }, node.label);
  const anchor = link({ package: node.path, function: "" }, label, bar(node), share);
  anchor.dataset.package = node.path;
  if (!node.children.size) return element("li", {}, element("div", { class: "package" }, span("leaf"), anchor));
  const toggle = element("button", { type: "button", "aria-label": `Contents of ${node.label}`, "aria-expanded": false });
  const contents = element("ul", { hidden: "" });
  const flip = () => {
    if (!contents.firstChild) {
      const foldersFirst = (a, b) => !a.children.size - !b.children.size || a.label.localeCompare(b.label);
      const children = [...node.children.values()].sort(foldersFirst);
      for (const child of children) contents.append(packageItem(child, child.total > node.total / 2 && open));
    }
    contents.hidden = !contents.hidden;
    toggle.setAttribute("aria-expanded", !contents.hidden);
    markCurrent();
  };
  toggle.addEventListener("click", flip);
  if (open) flip();
  return element("li", {}, element("div", { class: "package" }, toggle, anchor), contents);
}

function markCurrent() {
  for (const name of ["package", "function"]) {
    for (const anchor of document.querySelectorAll(`[data-${name}]`)) {
      if (anchor.dataset[name] === (state[name] ?? "")) anchor.setAttribute("aria-current", "true");
      else anchor.removeAttribute("aria-current");
    }
  }
}

// The list of functions

let matches = [];

// A long name may break after any dot.
const breakable = (name) => name.split(/(?<=\.)/).flatMap((part) => [part, element("wbr", {})]);

function functionItem(fn) {
  const gist = ["writes", "raises"].filter((part) => fn[part].length).map((part) => `${part} ${fn[part].slice(0, 4).join(", ")}`);
  const note = [fn.effects.join(", "), ...gist].filter(Boolean).join(" \u00b7 ");
  const name = span("name", ...breakable(fn.name));
  const anchor = link({ function: fn.key }, span(`verdict ${fn.verdict}`, fn.verdict), name, span("note", note));
  anchor.dataset.function = fn.key;
  return element("li", {}, anchor);
}

function showMore() {
  const list = byId("functions");
  const rows = matches.slice(list.childElementCount, list.childElementCount + PAGE_ROWS).map(functionItem);
  list.append(...rows);
  byId("more").hidden = list.childElementCount === matches.length;
  markCurrent();
  return rows[0]?.firstChild;
}

function showFunctions() {
  matches = matching();
  const all = counted(functions.length, "function");
  const where = state.package ? ` in ${state.package}` : "";
  byId("count").textContent = (matches.length === functions.length ? all : `${number(matches.length)} of ${all}`) + where;
  byId("functions").replaceChildren();
  byId("results").scrollTop = 0;
  showMore();
}

// The details

const functionLink = (name) => (byKey.has(name) ? link({ function: name }, name) : name);

function message(text) {
  const linked = (part) => part.split(/((?:[\p{L}\p{N}_]+\.)+(?:[\p{L}\p{N}_]+|<\w+>))/u).map(functionLink);
  const parts = text.split("`");
  if (parts.length % 2 === 0) return linked(text);
  return parts.flatMap((part, index) => (index % 2 ? [code(...linked(part))] : linked(part)));
}

function factItem(fact, chain, open) {
  if (chain === undefined || chain === NONE) return element("li", {}, code(functionLink(fact)));
  const details = element("details", {}, element("summary", {}, code(fact)));
  const steps = details.appendChild(element("ol", {}));
  for (const step of stepsFrom(chain)) steps.append(element("li", {}, ...message(step.message), span("note", step.place)));
  details.open = open;
  return element("li", {}, details);
}

function section(heading, facts, chains = new Map(), open = false) {
  if (!facts.length) return [];
  const ordered = [...facts].sort((a, b) => chains.has(b) - chains.has(a));
  const item = (fact, index) => factItem(fact, chains.get(fact), open && index === 0);
  const list = element("ul", {}, ...ordered.slice(0, LISTED_FACTS).map(item));
  const more = element("button", { type: "button" }, `Show all ${number(facts.length)}`);
  more.hidden = facts.length <= LISTED_FACTS;
  more.addEventListener("click", () => {
    for (const fact of ordered.slice(LISTED_FACTS)) list.append(item(fact));
    more.hidden = true;
    list.children[LISTED_FACTS].tabIndex = -1;
    list.children[LISTED_FACTS].focus();
  });
  return [element("h3", {}, heading), list, more];
}

function functionDetail(fn) {
  const behaviour = [`Card ${fn.card}: ${CARDS[fn.card]}.`];
  if (fn.yields) behaviour.push(`Yields ${YIELDS[fn.yields]}.`);
  if (!fn.terminates) behaviour.push("Not proved to end.");
  const nodes = [
    element("h2", { class: "name" }, ...breakable(fn.name)),
    element("p", { class: "note" }, `${fn.path}:${fn.line}`),
    element("p", {}, element("strong", { class: fn.verdict }, fn.verdict), `: ${VERDICTS[fn.verdict]}.`),
    element("p", {}, ...(fn.result ? ["Result: ", code(fn.result), ". "] : []), behaviour.join(" ")),
  ];
  const kept = fn.chains.length / 3;
  if (kept < fn.witnessCount) {
    const command = code(`effectlint why ${fn.path}::${fn.name}`);
    const text = `This page holds ${kept} of this function's ${number(fn.witnessCount)} chains of calls. `;
    nodes.push(element("p", { class: "note" }, text, command, " prints them all."));
  }
  const first = PARTS.find((part) => fn[part].length);
  for (const part of PARTS) {
    const chains = witnessesOf(fn, part);
    nodes.push(...section(HEADINGS[part], [...new Set([...fn[part], ...chains.keys()])], chains, part === first));
  }
  const loops = new Map([...witnessesOf(fn, "diverges")].map(([fact, chain]) => [fact || "why", chain]));
  const callers = functions.filter((other) => other.calls.includes(fn.name)).map((other) => other.key);
  return [...nodes, ...section("May not end", [...loops.keys()], loops), ...section("Called by", callers)];
}

function overview() {
  let node = tree;
  for (const part of state.package?.split("/") ?? []) node = node.children.get(part) ?? node;
  const row = (count, ...children) => element("li", {}, span("tally", number(count)), ...children);
  const verdicts = Object.entries(VERDICTS).map(([verdict, meaning]) => {
    const name = link({ verdict }, element("strong", { class: verdict }, verdict));
    return row(node[verdict], name, ` ${percent(node[verdict], node.total)} `, span("note", meaning));
  });
  const nodes = [element("h2", {}, node.path || "Overview"), bar(node), element("ul", {}, ...verdicts)];
  if (node === tree && data.calls) {
    const text = `Resolved ${number(data.resolved)} of ${counted(data.calls, "call")} (${percent(data.resolved, data.calls)}).`;
    nodes.push(element("h3", {}, "Calls"), element("p", {}, text));
  }
  if (node === tree && data.unknown.length) {
    const rows = data.unknown.map(([name, count]) => row(count, code(link({ search: `unknown:"${name}"` }, name))));
    nodes.push(element("h3", {}, "Commonest unknown callees"), element("ul", {}, ...rows));
  }
  return [...nodes, element("h3", {}, "Chains of calls"), element("p", {}, "Choose a function to see what it does, and why.")];
}

function showDetail() {
  const detail = byId("detail");
  const hadFocus = detail.contains(document.activeElement);
  const fn = byKey.get(state.function);
  detail.replaceChildren(...(fn ? functionDetail(fn) : overview()));
  detail.scrollTop = 0;
  if (hadFocus) detail.focus();
  if (fn) detail.scrollIntoView({ block: "nearest" }); // On a narrow screen it lies below the list.
}

// Start

function update(first = false) {
  const before = state;
  state = Object.fromEntries([...new URLSearchParams(location.hash.slice(1))].filter(([, value]) => value));
  const changed = (...names) => first || names.some((name) => before[name] !== state[name]);
  for (const name of FILTERS) {
    if (byId(name).value !== (state[name] ?? "")) byId(name).value = state[name] ?? "";
  }
  if (changed(...FILTERS, "package")) showFunctions();
  if (changed("function", "package")) showDetail();
  markCurrent();
}

function navigate(event) {
  const active = document.activeElement;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const row = active.closest("#functions li");
  let target;
  if (event.key === "/" && active !== byId("search")) target = byId("search");
  else if (event.key === "ArrowDown" && active === byId("search")) target = byId("functions").querySelector("a");
  else if (event.key === "ArrowDown" && row) target = row.nextSibling?.firstChild ?? showMore();
  else if (event.key === "ArrowUp" && row) target = row.previousSibling?.firstChild ?? byId("search");
  else if (event.key === "ArrowRight" && row) target = byId("detail");
  else if (event.key === "ArrowLeft" && byId("detail").contains(active)) {
    target = byId("functions").querySelector("[aria-current]") ?? byId("functions").querySelector("a");
  }
  if (!target) return;
  event.preventDefault();
  target.focus();
}

function effectLabels() {
  const labels = new Set();
  for (const label of new Set(functions.flatMap((fn) => fn.effects))) {
    label.split(".").forEach((_, index, parts) => labels.add(parts.slice(0, index + 1).join(".")));
  }
  return [...labels].sort();
}

const tree = packageTree();
document.title = `effectlint: ${data.project}`;
byId("project").textContent = data.project;
for (const verdict of Object.keys(VERDICTS)) byId("verdict").append(new Option(verdict, verdict));
for (const label of effectLabels()) byId("effect").append(new Option(label, label));
byId("packages").append(packageItem(tree, true));
for (const name of FILTERS) {
  byId(name).addEventListener(name === "search" ? "input" : "change", () => {
    location.replace(addressOf({ [name]: byId(name).value }));
    update();
  });
}
byId("clear").addEventListener("click", () => (location.hash = ""));
byId("more").addEventListener("click", () => showMore()?.focus());
document.addEventListener("keydown", navigate);
window.addEventListener("hashchange", () => update());
update(true);
