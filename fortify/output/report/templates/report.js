"use strict";

// Every sentence and number is prepared with the page. This only chooses which to show,
// and always as text.
const byId = (id) => document.getElementById(id);
const analyses = JSON.parse(byId("data").textContent);
const state = { analysis: 0, level: 0, portfolio: 0, outage: 0, wanted: null };
const MOST_NAMED = 80;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

function element(tag, children, className = "") {
  const made = document.createElement(tag);
  made.append(...[children].flat());
  made.className = className;
  return made;
}

function row(cells, tag = "td") {
  return element("tr", cells.map((cell, column) => element(tag, cell, column ? "number" : "")));
}

// A line must not break at the hyphen in an id such as KUO-13.
function keepIdsWhole(root) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((text) => text.data.includes("-") && !text.parentNode.matches(".id, title"))) {
    const words = text.data.split(/([ \n]+)/);
    text.replaceWith(...words.map((word) => (word.includes("-") ? element("span", word, "id") : word)));
  }
}

function current() {
  const analysis = analyses[state.analysis];
  const level = analysis.levels[state.level];
  return { analysis, level, portfolio: level && analysis.portfolios[level.listed[state.portfolio]] };
}

function chooseAnalysis(index) {
  const { levels, budgets, plan } = analyses[index];
  state.analysis = index;
  state.outage = 0;
  for (const part of document.querySelectorAll("[data-analyses]")) {
    part.classList.toggle("elsewhere", !part.dataset.analyses.split(" ").includes(String(index)));
  }
  byId("budget").max = Math.max(levels.length - 1, 0);
  byId("budget").disabled = levels.length < 2;
  byId("budget-note").textContent =
    levels.length < budgets ? `(steps through ${levels.length} of ${budgets} costs)` : "";
  // The plan is shown until the reader sets a budget. That then stays, as nearly as it can.
  const within = levels.filter((level) => level.value <= state.wanted).length - 1;
  chooseLevel(state.wanted === null ? plan : Math.max(within, 0));
}

function chooseLevel(index) {
  state.level = index;
  state.portfolio = 0;
  const { analysis, level } = current();
  const subject = [
    analyses.length > 1 && analysis.name,
    level && analysis.groups.length && `budget ${level.budget}`,
    analysis.status !== "exact" && `not exact: ${analysis.status}`,
  ];
  byId("network-subject").textContent = subject.filter(Boolean).join(" · ");
  byId("choice-subject").textContent = byId("network-subject").textContent;
  byId("budget").value = index;
  byId("budget-value").textContent = level ? level.budget : "–";
  byId("budget").setAttribute("aria-valuetext", byId("budget-value").textContent);
  const { headline, actions, reasons } = (level || analysis).advice;
  byId("headline").textContent = headline;
  byId("actions").textContent = actions;
  byId("headline").parentNode.classList.toggle("doubtful", !level || !analysis.final);
  byId("reasons").replaceChildren(...reasons.map((reason) => element("li", reason)));
  byId("details").hidden = !level;
  showVerdicts(analysis, level);
  showPortfolios(analysis, level);
  choosePortfolio(0);
  keepIdsWhole(byId("choice"));
}

function choosePortfolio(index) {
  state.portfolio = index;
  const { analysis, level, portfolio } = current();
  byId("portfolio").selectedIndex = index;
  [...byId("portfolios").tBodies[0].rows].forEach((listed, number) => {
    listed.setAttribute("aria-current", number === index);
  });
  byId("marked").textContent = portfolio
    ? `Marked: ${portfolio.actions}. Cost ${portfolio.cost}, overall utility ${portfolio.utility}.`
    : analysis.advice.headline;
  keepIdsWhole(byId("marked"));
  showDiagram(analysis, level, portfolio);
  if (portfolio) showReliability(analysis, portfolio);
}

function coreIndices(analysis, level) {
  const shares = level ? level.core : [];
  return new Map(shares.flatMap((share, group) => analysis.groups[group].map((id) => [id, share])));
}

function showVerdicts(analysis, level) {
  const size = (share) => ({ "<1": 0.5, ">99": 99.5 })[share] ?? Number(share);
  const ranked = [...coreIndices(analysis, level)].sort(
    (a, b) => size(b[1]) - size(a[1]) || inOrder(a[0], b[0]),
  );
  // An action may be in all the best portfolios for a budget and still not pay. An estimate's
  // error may put it in doubt too.
  const [all, some, none] = analysis.appraised || analysis.estimated
    ? ["Core index 100%", "In between", "Core index 0%"]
    : ["Certain", "Borderline", "Left out"];
  const verdicts = { [all]: [], [some]: [], [none]: [] };
  for (const [id, share] of ranked) {
    if (share === "100") verdicts[all].push(id);
    else if (share === "0") verdicts[none].push(id);
    else verdicts[some].push(`${id}\u00a0(${share}%)`);
  }
  const parts = Object.entries(verdicts).flatMap(([verdict, ids]) => {
    const rest = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
    const names = ids.slice(0, MOST_NAMED).join(", ") + rest;
    return [element("dt", verdict), element("dd", names || "none")];
  });
  byId("verdicts").replaceChildren(...(ranked.length ? parts : []));
}

function showPortfolios(analysis, level) {
  const rows = [];
  const options = [];
  const heads = byId("portfolios").tHead.rows[0].cells;
  (level ? level.listed : []).forEach((number, index) => {
    const { actions, cost, ties, utility } = analysis.portfolios[number];
    const chosen = state.level === analysis.plan ? "Recommended" : "For this budget";
    const first = analysis.final ? chosen : "Best so far";
    const other = number === level.maximin && analysis.final ? "Maximin" : "";
    const tag = index === 0 ? first : other;
    rows.push(row([tag ? [element("span", tag, "tag"), actions] : actions, cost, ties, utility]));
    // On a phone the row is a card, in which each cell shows its own heading.
    for (const cell of rows[index].cells) cell.dataset.head = heads[cell.cellIndex].textContent;
    rows[index].addEventListener("click", () => choosePortfolio(index));
    const text = `${tag || index + 1}: ${actions}`;
    options.push(element("option", text.length > 140 ? `${text.slice(0, 139)}…` : text));
  });
  byId("portfolios").tBodies[0].replaceChildren(...rows);
  byId("portfolio").replaceChildren(...options);
  byId("portfolio").disabled = !level;
  byId("portfolios-note").textContent = level ? level.note : "";
}

function showReliability({ objectives, unlisted }, portfolio) {
  const rows = objectives.map(([id, today, required], index) => [
    id, today, portfolio.reliability[index], required,
  ]);
  const used = (cell, column) => rows.some((cells) => cells[column]);
  const table = byId("reliability");
  table.tHead.replaceChildren(row(["Objective", "Today", "With it", "Required"].filter(used), "th"));
  table.tBodies[0].replaceChildren(...rows.map((cells) => row(cells.filter(used))));
  byId("reliability-note").textContent = unlisted ? `portfolios.csv has ${unlisted} more.` : "";
}

{% include "map.js" %}

{% include "diagram.js" %}

byId("analysis").addEventListener("change", (event) => chooseAnalysis(event.target.selectedIndex));
byId("portfolio").addEventListener("change", (event) => choosePortfolio(event.target.selectedIndex));
byId("budget").addEventListener("input", (event) => {
  const index = Number(event.target.value);
  const { levels } = analyses[state.analysis];
  state.wanted = index === levels.length - 1 ? Infinity : levels[index].value;
  chooseLevel(index);
});
document.querySelectorAll(".diagram").forEach(prepareDiagram);
for (const link of document.querySelectorAll("[data-find]")) link.onclick = () => findPart(link.dataset.find);
for (const link of document.querySelectorAll("[data-outage]")) link.onclick = () => chooseOutage(Number(link.dataset.outage));
for (const listed of document.querySelectorAll(".dependencies tbody tr")) {
  listed.onpointerenter = listed.onfocus = () => pointOut(listed.dataset);
  listed.onpointerleave = listed.onblur = () => pointOut({});
}
document.querySelectorAll("#recommendation, #plan, #certainty, .cards .words, .dependencies td, #assumptions").forEach(keepIdsWhole);
byId("controls").hidden = analyses.length === 1 && analyses[0].levels.length < 2 &&
  Object.keys(analyses[0].portfolios).length < 2;
byId("choice").hidden = false;
chooseAnalysis(byId("analysis").selectedIndex);
