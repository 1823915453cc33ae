/* Tables that have no reading, or two. */
#include "tests/unit/support/csv.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>

#define CASE(text, line, advice)                                                                   \
    {                                                                                              \
        text, "bad_table " #line, advice, NULL                                                     \
    }

/* Each is refused on `line` with advice to add `option`, and with that option gives `items`. */
static const struct {
    const char *text;
    const char *fault;
    const char *option;
    const char *items;
    const char *query;
} ambiguous[] = {
    {"a,5\nb,\"1,234\"\n", "bad_table 2", "decimal=point", "a=5|b=1234", NULL},
    {"a\t1,234\n", "bad_table 1", "decimal=comma", "a=1.234", NULL},
    {"a;1.234\nb;5\n", "bad_table 1", "decimal=comma", "a=1234|b=5", NULL},
    {"a;1,200\nb;2,500\nc;5\n", "bad_table 1", "decimal=point", "a=1200|b=2500|c=5", NULL},
    {"a\t17\nb\t12.345\n", "bad_table 2", "decimal=comma", "a=17|b=12345", NULL},
    {"a,4.576\nb,17\n", "bad_table 1", "decimal=comma", "a=4576|b=17", NULL},
    {"a,17\nb,4.576\n", "bad_table 2", "decimal=point", "a=17|b=4.576", NULL},
    {"1,5\n2,25\n", "bad_table 1", "delimiter=none", "1.5|2.25", NULL},
    {"Tea 1,5\nWater 2,25\n", "bad_table 1", "delimiter=last_space", "Tea=1.5|Water=2.25", NULL},
    {"Route 66,5\nApollo 11,3\n", "bad_table 1", "delimiter=comma", "Route 66=5|Apollo 11=3", NULL},
    {"1,5: Tea\n2,25: Water\n", "bad_table 1", "delimiter=colon", "Tea=1.5|Water=2.25", NULL},
    {"1,5 Tea\n2,25 Water\n", "bad_table 1", "delimiter=first_space", "Tea=1.5|Water=2.25", NULL},
    {"a 1\nRoute 66 5\nb 2\n", "bad_table 2", "delimiter=last_space", "a=1|Route 66=5|b=2", NULL},
    {"7 a\n2 148 b\n3 c\n", "bad_table 2", "delimiter=first_space", "a=7|148 b=2|c=3", NULL},
    {"3 4040\n12 200\n", "bad_table 1", "delimiter=first_space", "4040=3|200=12", NULL},
    {"x,12kg\nb,2\n", "bad_table 1", "header=true", "b=2", NULL},
    {"Tea 5 kg\nCoffee 2\nWater 3\n", "bad_table 1", "header=true", "Coffee=2|Water=3", NULL},
    {"city,0\nParis,3\n", "bad_table 1", "header=true", "Paris=3", NULL},
    {"about 5\n1\n2\n", "bad_table 1", "header=true", "1|2", NULL},
    {"a,lots\nb,2\nc,3\n", "bad_table 1", "header=true", "b=2|c=3", NULL},
    {"country,2030\na,1\n", "bad_table 1", "header=true", "a=1", NULL},
    {"name 1999\nword 5\n", "bad_table 1", "header=false", "name=1999|word=5", NULL},
    {"Sales 2030\n\na 1\nb 2\n", "bad_table 1", "header=true", "a=1|b=2", NULL},
    {"0\n1.5\n2.0\n", "bad_table 1", "header=true", "1.5|2", NULL},
    {"0,1\na,5\nb,6\nc,7\n", "bad_table 1", "header=true", "a=5|b=6|c=7", NULL},
    {"a;1\nb,2\nc,3\nd,4\n", "bad_table 1", "skip=1", "b=2|c=3|d=4", NULL},
    {"Tea,\nb,2\n", "bad_table 1", "skip=1", "b=2", NULL},
    {"Rows,2\nname,weight\na,1\nb,2\n", "bad_table 2", "skip=1", "a=1|b=2", NULL},
    {"Table 1\n\na 1\nb 2\n", "bad_table 1", "header=true", "a=1|b=2", NULL},
    {"name,weight\n,kg\na,1\n", "bad_table 2", "skip=1", "a=1", NULL},
    {"a,1\n#b,2\n", "bad_table 2", "comments=true", "a=1", NULL},
    {"#1 fan,2\na,1\n", "bad_table 1", "comments=false", "#1 fan=2|a=1", NULL},
    {"a 9\n# 5\n", "bad_table 2", "comments=false", "a=9|#=5", NULL},
    {"a,1\nb,2\nTotal,3\n", "bad_table 3", "totals=drop", "a=1|b=2", NULL},
    {"a,1\nb,2\nGrand total:,7\n", "bad_table 3", "totals=drop", "a=1|b=2", NULL},
    {"a;5\nb;30\nGesamtergebnis;35\n", "bad_table 3", "totals=drop", "a=5|b=30", NULL},
    {"a,5\nb,30\n总计,35\n", "bad_table 3", "totals=drop", "a=5|b=30", NULL},
    {"a,5\nb,7\nc,9\nAverage,7\n", "bad_table 4", "totals=drop", "a=5|b=7|c=9", NULL},
    {"Total,500\na,40\nb,35\n", "bad_table 1", "totals=drop", "a=40|b=35", NULL},
    {"World,36\na,8\nb,7\nc,6\nd,5\ne,4\nf,3\ng,2\nh,1\n", "bad_table 1", "totals=keep",
     "World=36|a=8|b=7|c=6|d=5|e=4|f=3|g=2|h=1", NULL},
    {"World,36\na,8\nb,7\nc,21\n", "bad_table 1", "totals=drop", "a=8|b=7|c=21", NULL},
    {"Land;Mio.\nBund;17,2\na;13,4\nb;3,8\n", "bad_table 2", "totals=drop", "a=13.4|b=3.8", NULL},
    {"All ages,100\na,60\nb,40\n", "bad_table 1", "totals=drop", "a=60|b=40", NULL},
    {"a,517\nb,301\nWorld,818\n", "bad_table 3", "totals=drop", "a=517|b=301", NULL},
    {"a,4\nb,3\nc,2\nd,1\nWorld,10\n", "bad_table 5", "totals=drop", "a=4|b=3|c=2|d=1", NULL},
    {"12\n15\n30\n57\n", "bad_table 4", "totals=drop", "12|15|30", NULL},
    {"12\n15\n30\n57\n", "bad_table 4", "totals=keep", "12|15|30|57", NULL},
    {"word,n,cumulative count\na,5,5\nb,3,8\n", "bad_table 1", "weight_column=2", "a=5|b=3", NULL},
    {"tea 1:30\ncola 2:45\n", "bad_table 1", "delimiter=colon", "tea 1=30|cola 2=45", NULL},
    {"404: Not Found", "bad_table 1", "delimiter=colon", "Not Found=404", NULL},
    {"error code: 1020\n", "bad_table 1", "delimiter=last_mark", "error code=1020", NULL},
    {"Orders 2030\n5 \"a\"\n2 \"b\"\n7 \"c\"\n", "bad_table 1", "skip=1", "a=5|b=2|c=7", NULL},
    {"Population 2030\nLand 2023\nx 5\nz 7\n", "bad_table 2", "skip=1", "x=5|z=7", "header=true"},
    {"TOTAL,3\na,1\nb,2\n", "bad_table 1", "totals=drop", "a=1|b=2", NULL},
    {"a,1\nb,2\nNorth Total,3\nc,4\nSouth Total,4\nTotal,7\n", "bad_table 3", "totals=drop",
     "a=1|b=2|c=4", NULL},
    {"a 1\nb 1\ntotal 2\n", "bad_table 3", "totals=keep", "a=1|b=1|total=2", NULL},
    {"a,5\nb,3\na,2\n", "duplicate_label 3", "duplicates=sum", "a=7|b=3", NULL},
    {"tea\nwater\ntea\n", "bad_table 2", "weight_column=none", "tea=2|water=1", NULL},
    {"a,70\nb,30\n,100\n", "bad_label 3", "totals=drop", "a=70|b=30", NULL},
    {"name,n\na,1\nb,2\n\nSource: a survey\nIn litres\n", "bad_table 5", "footer=2", "a=1|b=2",
     NULL},
    {"[1] 5 3 2\n", "bad_table 1", "layout=row", "5|3|2", NULL},
    {"x\n1 2 6 \n2 1 3 \n", "bad_table 2", "layout=row", "1=2|2=1|6=3", NULL},
    {"x,y,1\nz,w,2\n", "bad_table 1", "label_column=none", "1|2", NULL},
    {"Land;2023\nBayern;13,4\nBerlin;3,8\n", "bad_table 1", "header=true", "Bayern=13.4|Berlin=3.8",
     NULL},
    {"Kommune;202312\nOslo;134\n", "bad_table 1", "header=true", "Oslo=134", NULL},
    {"Kommune;20231231\nOslo;709037\n", "bad_table 1", "header=true", "Oslo=709037", NULL},
    {"Kommune;45291\nOslo;13,4\nBodø;5,2\n", "bad_table 1", "header=true", "Oslo=13.4|Bodø=5.2",
     NULL},
    {"Kommune;12.2023\nOslo;13,4\n", "bad_table 2", "header=true", "Oslo=13.4", NULL},
    {"Party,1\nRed,13%\nBlue,87%\n", "bad_table 2", "header=true", "Red=0.13|Blue=0.87", NULL},
    {"3\n0.2\n0.5\n0.3\n", "bad_table 1", "header=true", "0.2|0.5|0.3", NULL},
    {"3\n0.2\n0.5\n0.3\n", "bad_table 1", "header=false", "3|0.2|0.5|0.3", NULL},
    {"8\n1\n2\n3\n4\n5\n6\n7\n9\n", "bad_table 1", "header=true", "1|2|3|4|5|6|7|9", NULL},
    {"name\niPhone 15\nPixel 8\n", "bad_table 1", "weight_column=none", "iPhone 15=1|Pixel 8=1",
     NULL},
    {"Pixel 8\nPixel 7\nPixel 8\n", "duplicate_label 2", "weight_column=none",
     "Pixel 8=2|Pixel 7=1", NULL},
    {"Pixel 8\niPhone 15\nPixel 8\nGalaxy S24\n", "bad_table 4", "weight_column=none",
     "Pixel 8=2|iPhone 15=1|Galaxy S24=1", NULL},
    {"Route 66: 5\n", "bad_table 1", "delimiter=last_mark", "Route 66=5", NULL},
    {"Title\n\nstate,2024\nCA,5\n", "bad_table 3", "header=false", "state=2024|CA=5", NULL},
    {"Sales, by state\nCA,2024\nNY,5\n", "bad_table 2", "skip=1&header=true", "NY=5", NULL},
    {"Sales, by state\nCA,2024\nNY,5\n", "bad_table 2", "skip=0", "CA=2024|NY=5", NULL},
    {"drink,0\ntea,50\nwater,15\n", "bad_table 1", "header=true", "tea=50|water=15", NULL},
    {"0\n50\n30\n", "bad_table 1", "header=false", "0|50|30", NULL},
    {"Rows,2\n\na,1\nc,3\n", "bad_table 1", "header=true", "a=1|c=3", NULL},
    {"Rows,2\n\nname,weight\na,1\nb,2\n", "bad_table 3", "skip=2", "a=1|b=2", NULL},
    {"Drinks 2030\nname weight\na 1\nb 2\n", "bad_table 2", "skip=1", "a=1|b=2", NULL},
    {"a,1\n# old,3\nb,2\n", "bad_table 2", "comments=false", "a=1|# old=3|b=2", NULL},
    {"1\n#####\n2\n", "bad_table 2", "comments=true", "1|2", NULL},
    {"1\n2\n\n3\n", "bad_table 3", "blanks=skip", "1|2|3", NULL},
    {"\n1\n2\n", "bad_table 1", "blanks=missing", "-inf|1|2", "scale=fitness"},
    {"\"fitness\"\n1\n\n2\n9\n", "bad_table 3", "blanks=missing", "1|-inf|2|9", "scale=fitness"},
    {"\"cups\"\n\n1\n2\n", "bad_table 2", "blanks=missing", "-inf|1|2", "scale=fitness"},
    {"Runs\n\n1\n2\n", "bad_table 1", "header=false", "1|2", "scale=fitness"},
    {"a,\nb,2\n", "bad_table 1", "header=false", "a=-inf|b=2", "scale=fitness"},
    {"drink\ntea\ntea\n", "bad_table 1", "header=true", "tea=2", "weight_column=none"},
    {"name\na\nname\n", "bad_table 3", "header=false", "name=2|a=1", "weight_column=none"},
    {"a,70\nb,30\n,100\n", "bad_table 3", "totals=drop", "70|30", "label_column=none"},
    {"a,7\nb,3\nc,2\nd,5\nToplam,17\n", "bad_table 5", "totals=drop", "a=7|b=3|c=2|d=5", NULL},
    {"id,name\n1001,Ann\n1007,Bob\n", "bad_table 1", "weight_column=none", "Ann=1|Bob=1", NULL},
    {"userid,name\n17,Ann\n5,Bob\n", "bad_table 1", "weight_column=none", "Ann=1|Bob=1", NULL},
    {"1001,a\n1007,b\n1032,c\n", "bad_table 1", "weight_column=1", "a=1001|b=1007|c=1032", NULL},
    {"1. tea\n2. milk\n", "bad_table 1", "weight_column=none", "1. tea=1|2. milk=1",
     "header=false"},
    {"rank,word\n2,the\n1,of\n", "bad_table 1", "weight_column=1", "the=2|of=1", NULL},
    {"born,who\n1990,Ann\n1984,Bob\n", "bad_table 1", "weight_column=none", "Ann=1|Bob=1", NULL},
    {"Sales\n373,2001\n12,2002\n", "bad_table 2", "delimiter=none", "373.2001|12.2002", NULL},
    {"1 234\n5 678\n", "bad_table 1", "delimiter=none", "1234|5678", NULL},
    {",dice,count\n0,1,30\n1,6,15\n", "bad_table 1", "label_column=2", "1=30|6=15", NULL},
    {"tea: 5, milk: 3\n", "bad_table 1", "delimiter=last_mark", "tea: 5, milk=3", NULL},
    {"Full name count\nJo Doe 5\nAl Roe 7\n", "bad_table 2", "delimiter=last_space",
     "Jo Doe=5|Al Roe=7", NULL},
    {"Name\nRope of Knots\nShield +1\nLamp\n", "bad_table 2", "weight_column=none",
     "Rope of Knots=1|Shield +1=1|Lamp=1", NULL},
    {"Jaws\nApollo 13\n", "bad_table 2", "weight_column=none", "Jaws=1|Apollo 13=1",
     "header=false"},
    {"Star Wars\nApollo 13\n", "bad_table 2", "delimiter=last_space", "Apollo=13", NULL},
    {"Ann,01234\nBob,80331\n", "bad_table 1", "weight_column=2", "Ann=1234|Bob=80331", NULL},
    {"face,share\n4,\"31,8%\"\n6,\"11,9%\"\n", "bad_table 1", "weight_column=2", "4=0.318|6=0.119",
     NULL},
    {",k,v\n0,9,183\n1,20,5\n", "bad_table 1", "label_column=2", "9=183|20=5", "weight_column=3"},
    {"a b\n7 225\n17 105\n29 77\n", "bad_table 1", "weight_column=2", "7=225|17=105|29=77", NULL},
    {"Sales 2024\nLand 2023\nx 5\nz 7\n", "bad_table 2", "skip=1", "x=5|z=7", "header=true"},
    {"a;1,125\nb;2,375\n", "bad_table 1", "decimal=comma", "a=1.125|b=2.375", NULL},
    {"1.234\n5.000\n", "bad_table 1", "decimal=point", "1.234|5", NULL},
};

START_TEST(the_advice_settles_an_ambiguity)
{
    const char *text = ambiguous[_i].text, *option = ambiguous[_i].option;
    const char *query = ambiguous[_i].query;
    assert_unreadable(&(unreadable){text, ambiguous[_i].fault, option, query});
    char both[80];
    snprintf(both, sizeof both, "%s&%s", query ? query : "", option);
    assert_readable(&(readable){text, ambiguous[_i].items, both});
}
END_TEST

static const unreadable faulty[] = {
    CASE("", 0, "empty"),
    CASE("name,weight\na,1\nname,weight\nb,2\n", 3, "repeats the header"),
    CASE("      drink cups\n1 green tea   50\n2    coffee   30\n3     water   15\n", 2, "CSV"),
    CASE("# only\n\n \n", 0, "empty"),
    CASE("name,weight\n", 1, "no rows"),
    CASE("name,weight\na,USD 5\nb,USD 7\n", 2, "no column of numbers"),

    /* Bad cells, wherever they stand. */
    CASE("name,weight\na,1\nb,lots\nc,2\n", 3, "\"lots\" is not a number"),
    CASE("name,weight\na,lots\nb,2\n", 2, "not a number"),
    CASE("name,weight\n\nx,lots\n\nb,2\n\nc,3\n", 3, "not a number"),
    CASE("a, 1\nb, about 5\nc, 2\n", 2, "not a number"),
    CASE("id,weight\n1,heavy\n2,light\n", 2, "not a number"),
    CASE("1\n#DIV/0!\n2\n", 2, "not a number"),
    CASE("Sales 2024\nk v\nx 1,234\nz 5,678\n", 3, "the comma may"),
    CASE("tea,１５\nmilk,20\n", 1, "mistyped weight"),
    CASE("5\n---\n7\n", 2, "not a number"),
    CASE("0.1 0.2 ... 0.7\n", 1, "cut short"),
    CASE("tea:5, milk: 3\n", 1, "one item on each line"),
    CASE("tea=5, milk=3\n", 1, "one item on each line"),
    CASE("tea 5, milk 3\n", 1, "one item on each line"),
    {"- 5: tea\n- 3: milk\n", "bad_table 2", "bare number", "scale=fitness"},
    CASE("a;1\nb;+-5\n", 2, "not a number"),
    CASE("1\n0x10\n2\n", 2, "not a number"),
    CASE("a;1\nb;1.23.4\n", 2, "not a number"),
    CASE("#a,1\n#b,lots\n#c,2\n", 2, "not a number"),
    CASE("name,weight\na,1\n\nname,weight\nb,2\nc,3\n", 4, "not a number"),
    CASE("Tea,2030\nCoffee,lots\nWater,3\n", 2, "not a number"),
    {"1\n1e999\n", "bad_weight 2", "beyond a double", NULL},
    {"a;1\nb;1,5E-999\n", "bad_weight 2", "beyond a double", NULL},
    CASE("a,NA\nb,2\n", 1, "missing"),
    CASE("#N/A\n2\n", 1, "missing"),
    CASE("name,weight\na,\nb,2\n", 2, "missing"),
    CASE("weight\n1\n\"\"\n", 3, "missing"),
    CASE("a;1.5\nb;2,5\n", 2, "decimal point of line 1"),
    CASE("a,25%\nb,30\n", 2, "unit of line 1"),
    {"a,1\nb,NA\n", "bad_table 2", "-inf", "scale=log_weights"},
    {"a,1.5\n", "bad_table 1", "decimal comma", "decimal=comma"},

    /* Rows that do not fit. */
    CASE("a,1\nb\nc,2\n", 2, "1 cell where the table has 2"),
    CASE("Sales 2024\n\nSales Item\n3,287.86 a\n7,679.44 b\n4,347.89 c\n", 4, "the comma may"),
    CASE("Store,Serial no. of till\na,17\nb,5\n", 1, "ids, ranks or years"),
    CASE("Team,Rank per group\na,17\nb,5\n", 1, "ids, ranks or years"),
    CASE("a,1\nb,1,234\n", 2, "3 cells"),
    CASE("name,weight\na,1,234\nb,2,345\n", 2, "3 cells"),
    CASE("5,a\n2,Smith, John\n", 2, "quotes"),
    CASE("a,1\n\"b,2\nc,3\n", 2, "quote"),
    CASE("a,1\n\"b,2\n\"c\",3\n", 2, "quote"),
    {"a\\1\n\"b\\\"\"\\2\n", "bad_table 2", "quote", "delimiter=\\"},
    CASE("Paris 2 148 000\nLyon 500 000\nVaux 12\n", 1, "delimiter"),
    {"name,height,mass\na,1,2\nb,3\n", "bad_table 3", "2 cells", "weight_column=height"},

    /* Columns. */
    CASE("name,height,mass\na,1,2\nb,3,4\n", 1, "=2 (\"height\") or weight_column=3"),
    CASE("name,height,mass\na,1,NA\nb,3,\nc,4,5\n", 1, "weight_column"),
    CASE("weight,count\n60,3\n70,5\n", 1, "weight_column"),
    CASE("1\t5\n2\t7\n", 1, "weight_column"),
    CASE("New York 20\nParis 5\n\"Le Mans\" 7\n", 1, "3 cells"),
    CASE("1 New York 5\n2 Paris 7\n", 1, "delimiter"),
    {"1,2\n3,4\n5,6\n", "bad_table 3", "one row", "layout=row&delimiter=comma"},
    {"x,y\n1,2\n3,4\n", "bad_field 0", "scale=fitness", "weight_column=x,y"},
    {"x,y\n1,2\n3,4\n", "bad_field 0", "once", "scale=fitness&weight_column=x,x"},
    {"name,weight\na,1\n", "bad_table 1", "no such column", "weight_column=mass"},
    {"a,1\n", "bad_table 1", "no header", "weight_column=3"},
    {"w,w\n1,2\n", "bad_table 1", "several", "weight_column=w"},
    {"a,1\n", "bad_field 0", "same column", "weight_column=2&label_column=2"},
    {"a,1\n", "bad_table 2", "no rows", "header=true"},

    {"e: 12\nt: 9\n : 16\na: 8\n", "bad_label 3", "empty", NULL},

    /* Labels. */
    {"a,1\n\nb,2\na,3\n", "duplicate_label 4", "line 1", NULL},
    {"a,1\n,2\n", "bad_label 2", "empty", NULL},
    {"      2 a\n      1 \n      1 b\n", "bad_label 2", "empty", NULL},
    {"a,1\n\"b\nc\",2\n", "bad_label 2", "control", NULL},
    {"a,1\nbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb,2\n", "over_limit 2", "max_label", NULL},

    /* Options. */
    {"1\n", "bad_field 0", "\"delimiter\" must be", "delimiter=ab"},
    {"1\n", "bad_field 0", "point or comma", "decimal=;"},
    {"1\n", "bad_field 0", "true or false", "header=maybe"},
    {"1\n", "bad_field 0", "true or false", "comments=#"},
    {"1\n", "bad_field 0", "\"keep\" or \"drop\"", "totals="},
    {"1\n", "bad_field 0", "number of lines", "skip=-1"},
};

START_TEST(refuses)
{
    assert_unreadable(&faulty[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_advice_settles_an_ambiguity, 0, COUNT_OF(ambiguous));
    tcase_add_loop_test(tests, refuses, 0, COUNT_OF(faulty));
}
