"""Every relative link and anchor in the manual leads somewhere."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).resolve().parents[2]
FENCED = re.compile(r"^ *(`{3,}).*?^ *\1 *$", re.MULTILINE | re.DOTALL)
# Inline links and images, definitions of references, and HTML.
TARGET = re.compile(r'\]\(\s*<?([^\s)>]+)|^\[[^\]^]+\]: +(\S+)|\b(?:href|src)="([^"]+)"', re.MULTILINE)


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them, which numbers a heading that is repeated."""
    headings = re.findall(r"^#{1,6} +(.*?) *$", prose(page), re.MULTILINE)
    texts = (re.sub(r"\]\(.*?\)", "", heading).lower() for heading in headings)
    slugs = Counter(re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in texts)
    return {f"{slug}-{index}" if index else slug for slug, count in slugs.items() for index in range(count)}


def resolves(page, link):
    url = urlsplit(link)
    if url.scheme or url.netloc:
        return True
    target = page.parent / unquote(url.path) if url.path else page
    if not target.exists():
        return False
    return not url.fragment or (target.suffix == ".md" and unquote(url.fragment) in anchors(target))


def broken_links(page):
    links = ("".join(groups) for groups in TARGET.findall(re.sub(r"`[^`]*`", "", prose(page))))
    return [link for link in links if not resolves(page, link)]


def test_every_link_in_the_manual_resolves():
    pages = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]
    assert pages
    assert [f"{page.relative_to(ROOT)}: {link}" for page in pages for link in broken_links(page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    (tmp_path / "other.md").write_text("# Sizing for 10,000 `pods`\n## Twice\n## Twice\n```sh\n# comment\n```\n")
    good = ["#here", "other.md", "other.md#sizing-for-10000-pods", "other.md#twice-1", "https://example.com/x#y"]
    bad = ["gone.md", "#gone", "other.md#here", "other.md#twice-2", "other.md#comment"]
    links = " ".join(f"[two\n`lines`]({link})" for link in good + bad)
    page = tmp_path / "page.md"
    page.write_text(f"# Here\n{links} ![](gone.png) `[code](no.md)`\n```\n[code](no.md)\n```\n[name]: lost.md\n")
    assert broken_links(page) == [*bad, "gone.png", "lost.md"]
