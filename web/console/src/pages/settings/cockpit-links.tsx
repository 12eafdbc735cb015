import type { JSX } from "preact";
import type { Cockpit } from "../../api/openapi";
import { usePoll } from "../../api/use-poll";
import { hostAndPort } from "../../lib/format";
import { type Fact, Facts, Notice } from "../../ui/surfaces";

type CockpitPage = Cockpit["pages"][number];

const LEAST_PAUSE_MS = 5000;

const PAGES: Record<CockpitPage["name"], [tasks: string, title: string]> = {
  network: ["Address, DHCP, name server", "Networking"],
  system: ["Name, clock, reboot", "Overview"],
  updates: ["Updates", "Software updates"],
};

const installing = (pages: CockpitPage[]): string => pages.map((page) => page.package).join(" ");

/** Under the name by which this browser has reached the host. */
function pageFact(page: CockpitPage, port: number): Fact {
  const [tasks, title] = PAGES[page.name];
  const url = `https://${hostAndPort(location.hostname, port)}/${page.name}`;
  return [
    tasks,
    page.installed ? (
      <a key={url} href={url} target="_blank" rel="noreferrer">
        Cockpit: {title}
      </a>
    ) : (
      <span key={url}>
        Cockpit lacks this page. On the host, run <code>sudo apt install {installing([page])}</code>
      </span>
    ),
  ];
}

/** The bridge has no right to change its host, so it points to the program that has. */
export function CockpitLinks(): JSX.Element | null {
  const cockpit = usePoll<Cockpit>("cockpit", LEAST_PAUSE_MS);
  if (!cockpit) return null;
  if (cockpit.state === "running") {
    return (
      <>
        <p class="muted small">Change these in Cockpit. Log in there as a user of the host who may use sudo.</p>
        <Facts facts={cockpit.pages.map((page) => pageFact(page, cockpit.port))} />
      </>
    );
  }
  const isAbsent = cockpit.state === "absent";
  return (
    <Notice tone="neutral">
      Cockpit sets the host's address, name and clock from a browser, and updates and reboots it. It is{" "}
      {isAbsent ? "not installed" : "installed, but not running"}. On the host, run{" "}
      <code>
        {isAbsent
          ? `sudo apt install cockpit ${installing(cockpit.pages)}`
          : "sudo systemctl enable --now cockpit.socket"}
      </code>
    </Notice>
  );
}
