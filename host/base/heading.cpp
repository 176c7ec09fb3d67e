#include "host/base/heading.h"

#include <algorithm>

#include "host/base/text.h"

namespace vestige {
namespace {

using Words = std::vector<std::string>;
using Match = Heading::Match;

struct Term {
  std::string_view meaning;
  Match match;
  std::string_view words;
};

constexpr Term kTerms[] = {
    {"x", Match::synonym,
     "easting eastings east rechtswert rechts ost ostwert osten est este leste oost øst ostlig ita vychod wschod kelet "
     "abscisse abscisa ascissa"},
    {"y", Match::synonym,
     "northing northings north hochwert hoch nord nordwert norden norte noord norr nordlig pohjoinen sever połnoc "
     "eszak ordonnee ordenada ordinata"},
    {"z", Match::synonym,
     "elevation elev height altitude alt level hohe hoehe hauteur altura altitud cota cote kote elevacion elevacao "
     "quota altezza altitudine hoogte vyska wysokosc rzedna hojd høyde højde korkeus magassag"},
    {"x", Match::initial, "e rw"},
    {"y", Match::initial, "n hw"},
    {"z", Match::initial, "h ht el rl"},
    {"longitude", Match::exact, "longitude lon long lng langengrad longitud longitudine lengtegraad"},
    {"latitude", Match::exact, "latitude lat breitengrad latitud latitudine breedtegraad"},
    {"qw", Match::initial, "w"},
    {"intensity", Match::exact,
     "intensity intensities intensitat intensitaet intensite intensidad intensita intensidade intensiteit intenzita "
     "intensywnosc intensitet"},
    {"intensity", Match::synonym, "reflectance reflectivity remission amplitude reflektanz reflektivitat"},
    {"intensity", Match::initial, "i int"},
    {"red", Match::exact, "red r rf rot rouge rojo rosso vermelho rood cervena czerwony"},
    {"green", Match::exact, "green g gf grun gruen vert verde groen zelena zielony"},
    {"blue", Match::exact, "blue b bf blau bleu azul blu blauw modra niebieski"},
    {"time", Match::exact,
     "time t times timestamp timestamps stamp sec secs zeit zeitstempel temps horodatage tiempo tempo tijd cas czas"},
    {"nanoseconds", Match::exact, "nsec nsecs nanosec"},
    {"command", Match::exact, "command befehl kommando commande comando opdracht prikaz polecenie"},
    {"input", Match::exact, "input inputs eingabe entree entrada ingresso invoer vstup wejscie"},
    {"output", Match::exact, "output ausgabe sortie salida saida uscita uitvoer vystup wyjscie"},
    {"options", Match::exact, "options optionen opciones opcoes opzioni opties volby opcje"},
    {"note", Match::exact,
     "note notes comment comments remark remarks description notiz notizen bemerkung bemerkungen kommentar "
     "beschreibung remarque remarques commentaire nota notas comentario observaciones commento opmerking poznamka "
     "uwagi"}};

/// One of these words is enough, in a heading of several.
constexpr Term kLabels[] = {
    {"file", Match::exact,
     "file filename path image photo datei dateiname bild foto fichier archivo arquivo ficheiro bestand soubor plik"},
    {"name", Match::exact,
     "name scan scanname station setup label standpunkt bezeichnung nom nombre nome estacion estacao stazione naam "
     "nazev stanovisko nazwa stanowisko"},
    {"number", Match::exact,
     "id fid nr no num number index idx p pt pnt point pointid punkt pkt punktnummer punktnr nummer numero punto ponto "
     "punt bod cislo numer"}};

constexpr std::string_view kRotationWords = "q quat quaternion quaternione cuaternion rot rotation ori orientation";

bool is_filler(std::string_view word) { return follows_an_axis(word) || precedes_an_axis(word); }

std::string_view axis_of(std::string_view word) {
  return word.size() == 1 && word[0] >= 'x' && word[0] <= 'z' ? std::string_view("xyz").substr(word[0] - 'x', 1) : "";
}

/// Parts "xcoord", "posx", "qw" and "xmm".
void part_glued(Words& words) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string word = words[i];
    const std::string head = word.substr(0, word.size() - 1);
    std::size_t at = 0;
    if (!axis_of(word.substr(0, 1)).empty() &&
        (follows_an_axis(word.substr(1)) || is_one_of(word.substr(1), "m mm cm ft")))
      at = 1;
    if ((!axis_of(word.substr(head.size())).empty() && is_filler(head)) ||
        (is_one_of(head, kRotationWords) && is_one_of(word.substr(head.size()), "x y z w i j k r 0 1 2 3")))
      at = head.size();
    if (at == 0) continue;
    words[i].resize(at);
    words.insert(words.begin() + static_cast<std::ptrdiff_t>(++i), word.substr(at));
  }
}

void take_unit(Words& words, Heading& heading) {
  constexpr std::size_t kLongestUnitWords = 3;
  for (std::size_t count = kLongestUnitWords; count > 0 && heading.unit == nullptr; --count) {
    if (count >= words.size()) continue;
    const std::size_t first = words.size() - count;
    // As in "stamp.sec" and "stamp.nsec", which are two columns of one time.
    if (is_one_of(words[first], "nsec nsecs") && words[first - 1] == "stamp") continue;
    heading.unit = find_unit(words, first, words.size());
    if (heading.unit != nullptr) words.resize(first > 1 && is_one_of(words[first - 1], "in en") ? first - 1 : first);
  }
}

const Term* term_of(const std::string& word) {
  const auto* found = std::ranges::find_if(kTerms, [&](const Term& term) { return is_one_of(word, term.words); });
  return found == std::end(kTerms) ? nullptr : found;
}

std::string_view quaternion_part(const Words& words) {
  if (words.size() != 2 || !is_one_of(words[0], kRotationWords)) return "";
  constexpr std::pair<std::string_view, std::string_view> kParts[] = {
      {"qw", "w r 0"}, {"qx", "x i 1"}, {"qy", "y j 2"}, {"qz", "z k 3"}};
  for (const auto& [part, names] : kParts) {
    if (is_one_of(words[1], names)) return part;
  }
  return "";
}

/// Returns whether the words name a coordinate or another known quantity.
bool take_quantity(Words words, Heading& heading) {
  const bool is_indexed = words.size() == 2 && is_one_of(words[0], "point points pos position translation");
  if (is_indexed && is_one_of(words[1], "0 1 2")) words[1] = std::string(1, static_cast<char>('x' + words[1][0] - '0'));
  // EuRoC names the frames, as in p_RS_R_x.
  if (words.size() > 2 && words[1] == "rs") words.erase(words.begin() + 1, words.end() - 1);
  if (words == Words{"time", "stamp"}) words.pop_back();
  if (words.size() > 1 && term_of(words.back()) != nullptr && term_of(words.back())->meaning == "nanoseconds")
    words = {words.back()};
  if (words.size() > 1) std::erase_if(words, is_filler);
  heading.meaning = quaternion_part(words);
  if (!heading.meaning.empty()) return true;
  const auto letters = std::erase_if(words, [&](const std::string& word) {
    if (!axis_of(word).empty()) heading.meaning = axis_of(word);
    return !axis_of(word).empty();
  });
  heading.is_axis_letter = letters == 1 && words.empty();
  if (heading.is_axis_letter) return true;
  // In "X (northing)" the word says more than the letter.
  const auto is_sure = [&](const std::string& word) {
    const Term* term = term_of(word);
    const bool is_axis = term != nullptr && (term->meaning.size() == 1 || term->meaning.ends_with("itude"));
    return term != nullptr && (words.size() == 1 ? letters == 0 || is_axis : is_axis && term->match != Match::initial);
  };
  if (const auto word = std::ranges::find_if(words, is_sure); word != words.end() && letters < 2) {
    heading.meaning = term_of(*word)->meaning;
    heading.match = words.size() == 1 ? term_of(*word)->match : Match::partial;
    return true;
  }
  heading.match = Match::partial;
  if (letters != 1) heading.meaning = "";
  return letters == 1;
}

}  // namespace

bool follows_an_axis(std::string_view word) {
  return word.starts_with("coord") || word.starts_with("koord") ||
         is_one_of(word, "pos position wert value axis achse utm local world global souradnice wspołrzedna");
}

bool precedes_an_axis(std::string_view word) {
  return follows_an_axis(word) ||
         is_one_of(word,
                   "p t l pt point points punkt loc location translation trans cartesian grid map field pose "
                   "transform header center centre origin station scan scanner camera light lamp dir direction "
                   "color colour scalar posicion posizione");
}

Heading heading_of(std::string_view cell) {
  constexpr std::size_t kLongestHeading = 200;
  Heading heading{std::string(trim(cell, " \t\"'"))};
  heading.text.erase(0, std::min(heading.text.find_first_not_of("#%/ "), heading.text.size()));
  if (heading.text.size() > kLongestHeading) return heading;
  std::string plain = heading.text;
  for (std::size_t open = plain.find_first_of("([{"); open != std::string::npos;
       open = plain.find_first_of("([{", open + 1)) {
    const std::size_t length = std::min(plain.find_first_of(")]}", open), plain.size()) - open - 1;
    const std::string inner = plain.substr(open + 1, length);
    const Words words = words_of(inner);
    const Unit* unit = find_unit(inner);
    if (unit == nullptr && words.size() == 1 && (term_of(words[0]) != nullptr || words[0].size() == 1)) continue;
    if (unit != nullptr) heading.unit = unit;
    if (unit == nullptr && !words.empty()) heading.remark = inner;
    plain.erase(open + 1, length);
  }
  Words words = words_of(plain);
  part_glued(words);
  take_unit(words, heading);
  if (take_quantity(words, heading)) return heading;
  heading.match = Match::exact;
  for (const Term& label : kLabels) {
    if (heading.meaning.empty() &&
        std::ranges::any_of(words, [&](const std::string& word) { return is_one_of(word, label.words); }))
      heading.meaning = label.meaning;
  }
  if (trim(cell) == "#") heading.meaning = "number";
  return heading;
}

}  // namespace vestige
