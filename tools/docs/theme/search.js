// Lists the sections that hold every typed word. `searchIndex` is MkDocs's, as a script.
const field = document.getElementById("site-search");
const results = document.getElementById("site-results");

const pageOf = (section) => section.location.split("#")[0];
const pages = searchIndex.docs.filter((each) => !each.location.includes("#"));
const pageTitles = new Map(pages.map((page) => [page.location, page.title]));
const sections = searchIndex.docs.filter((each) => each.location.includes("#"));

function score(section, words) {
  const title = section.title.toLowerCase();
  const text = section.text.toLowerCase();
  let sum = 0;
  for (const word of words) {
    const inTitle = title === word ? 100 : title.includes(word) ? 20 : 0;
    const inText = Math.min(text.split(word).length - 1, 10);
    if (!inTitle && !inText) return 0;
    sum += inTitle + inText;
  }
  return sum;
}

function listItem(section, word) {
  const link = document.createElement("a");
  link.href = `${results.dataset.base}/${section.location}`;
  link.textContent = [...new Set([pageTitles.get(pageOf(section)), section.title])].join(" › ");
  const start = Math.max(section.text.toLowerCase().indexOf(word) - 50, 0);
  const excerpt = document.createElement("small");
  excerpt.textContent = `${start ? "…" : ""}${section.text.slice(start, start + 150)}…`;
  const item = document.createElement("li");
  item.append(link, excerpt);
  return item;
}

function search() {
  const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
  const items = sections
    .map((section) => ({ section, score: score(section, words) }))
    .filter((each) => each.score)
    .sort((a, b) => b.score - a.score)
    .slice(0, 30)
    .map((each) => listItem(each.section, words[0]));
  const nothing = Object.assign(document.createElement("li"), { textContent: "Nothing found." });
  results.replaceChildren(...(items.length ? items : [nothing]));
  results.hidden = !words.length;
}

field.addEventListener("input", search);
field.addEventListener("focus", search);
field.addEventListener("keydown", (event) => {
  if (event.key === "Enter") results.querySelector("a")?.click();
});
document.addEventListener("click", (event) => {
  if (event.target !== field) results.hidden = true;
});
