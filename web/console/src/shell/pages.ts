import type { JSX } from "preact";
import { AdminPage } from "../pages/admin/page";
import { HistoryPage } from "../pages/history/page";
import { NetworkPage } from "../pages/network/page";
import { OverviewPage } from "../pages/overview/page";
import { PointsPage } from "../pages/points";
import { RegistersPage } from "../pages/registers/page";
import { RoutesPage } from "../pages/routes/page";
import { SerialPage } from "../pages/serial";
import { SettingsPage } from "../pages/settings/page";
import { TrafficPage } from "../pages/traffic/page";
import { UsagePage } from "../pages/usage/page";
import type { IconName } from "../ui/icon";

export interface PageEntry {
  /** Its address, and the name of its icon. */
  id: IconName;
  title: string;
  View: () => JSX.Element;
}

const OVERVIEW: PageEntry = { id: "overview", title: "Overview", View: OverviewPage };

export const MENU: Record<string, PageEntry[]> = {
  Monitor: [
    OVERVIEW,
    { id: "history", title: "History", View: HistoryPage },
    { id: "traffic", title: "Traffic log", View: TrafficPage },
    { id: "points", title: "Listening points", View: PointsPage },
    { id: "usage", title: "Usage", View: UsagePage },
    { id: "network", title: "MB+ network", View: NetworkPage },
    { id: "serial", title: "Serial ports", View: SerialPage },
    { id: "registers", title: "Read and write", View: RegistersPage },
  ],
  Configure: [
    { id: "routes", title: "Routes", View: RoutesPage },
    { id: "settings", title: "Settings", View: SettingsPage },
    { id: "admin", title: "Administration", View: AdminPage },
  ],
};

export const pageAt = (id: string): PageEntry =>
  Object.values(MENU)
    .flat()
    .find((page) => page.id === id) ?? OVERVIEW;
